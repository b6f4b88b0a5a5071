"""Centre and scale Bambi's default priors on the log times.

Bambi does the like for a Gaussian response. For any other family it centres the intercept at 0,
which here would be a median of one unit of time. It never shows a family the model's priors, so
its scaler is replaced by one that differs for our families alone.
"""

import bambi.models
from bambi.priors import PriorScaler

from lindbayes.bayes.bambi_bridge.family import BambiFamily
from lindbayes.bayes.bambi_bridge.response import Response
from lindbayes.model.reference import Reference


class LogTimeScaler(PriorScaler):
    """Bambi's scaler, which takes the log failure times as the response of a `BambiFamily`."""

    def __init__(self, model: bambi.Model) -> None:
        super().__init__(model)
        if isinstance(model.family, BambiFamily):
            data = Response.of(model.response_term).lifetimes(model.family.lifetime.counts)
            reference = Reference.of(data)
            self.response_mean, self.response_std = reference.log_time, reference.log_time_sd


def scale_priors_to_log_time() -> None:
    """Make Bambi's models use `LogTimeScaler`."""
    bambi.models.PriorScaler = LogTimeScaler
