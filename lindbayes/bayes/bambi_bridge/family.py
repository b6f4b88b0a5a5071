"""A family of lindbayes as a family of Bambi."""

from __future__ import annotations

from collections.abc import Mapping
from inspect import Parameter, Signature
from typing import Any

import bambi as bmb
import numpy as np
import xarray as xr
from bambi.families.univariate import UnivariateFamily
from numpy.typing import ArrayLike

from lindbayes.bayes.bambi_bridge.response import Response
from lindbayes.distributions.arguments import Arguments
from lindbayes.distributions.formulas import log
from lindbayes.distributions.freezing import in_range
from lindbayes.distributions.frozen import FrozenDistribution
from lindbayes.distributions.pymc_view import natural_values
from lindbayes.errors import ParameterError
from lindbayes.families.family import natural_law
from lindbayes.laws.cured import CURE, Cured
from lindbayes.laws.modifiers import MEDIAN, log_median
from lindbayes.maths.backend import NUMPY, Array, quiet
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.maths.values import Domain
from lindbayes.model.shapes import Shape, Shapes

# By range: Bambi's link, and the distribution that is normal on that link.
_LINKS = {Domain.POSITIVE: "log", Domain.SHARE: "logit", Domain.REAL: "identity"}
_PRIORS = {Domain.POSITIVE: "LogNormal", Domain.SHARE: "LogitNormal", Domain.REAL: "Normal"}


class BambiFamily(UnivariateFamily):
    """What `lindbayes.bambi_family` gives.

    Attributes
    ----------
    lifetime : lindbayes.Family
    statement : Shapes
        How that family is stated by its median.
    shapes : dict of str to str
        What each shape is, in the family's parameters. t0 is a time at or near the median.
    """

    def __init__(self, shapes: Shapes, cure: bool) -> None:
        self.lifetime, self.statement = shapes.family, shapes
        self.shapes = {name: shape.meaning for name, shape in shapes.by_name.items()}
        if MEDIAN in self.shapes:
            raise ValueError(f"The family {self.lifetime.name} has a shape named {MEDIAN!r}.")
        others = dict(shapes.by_name)
        if cure:
            spread = Cured.roles[CURE].spread
            others[CURE] = Shape(CURE, Domain.SHARE, CURE, 0.0, spread)
        self._domains = {MEDIAN: Domain.POSITIVE} | {n: s.domain for n, s in others.items()}
        links = {name: _LINKS[domain] for name, domain in self._domains.items()}
        self.SUPPORTED_LINKS = {name: [link] for name, link in links.items()}
        dist = _Distribution(shapes, list(links))
        # Bambi takes some of PyMC's names, such as Gamma, for its own parameterisations.
        likelihood = bmb.Likelihood(self.lifetime.name, list(links), parent=MEDIAN, dist=dist)
        super().__init__(self.lifetime.name, likelihood, links)
        self.set_default_priors(
            {n: bmb.Prior(_PRIORS[s.domain], mu=s.mean, sigma=s.sd) for n, s in others.items()}
        )

    def get_data(self, response: Any) -> Array:
        """Check the response whenever Bambi reads it."""
        Response.of(response).lifetimes(self.lifetime.counts)
        return response.term.data

    def log_likelihood(
        self, model: bmb.Model, posterior: Any, data: Any, **kwargs: Any
    ) -> xr.DataArray:
        """Give each row's log-likelihood. Bambi's own leaves out censoring and weights."""
        response = Response.of(model.response_term, data)
        response.lifetimes(self.lifetime.counts)
        values, coords = self._make_dist_kwargs_and_coords(model, posterior, **kwargs)
        life = self.likelihood.dist.dist(**values)
        return xr.DataArray(response.log_likelihood(life).eval(), coords=coords)

    @quiet
    def freeze(self, median: ArrayLike, **shapes: ArrayLike) -> FrozenDistribution:
        """Give the distribution with this median, these shapes and any ``cure``. They broadcast."""
        given = {MEDIAN: median, **shapes}
        if given.keys() != self._domains.keys():
            raise ParameterError(f"Give {', '.join(self._domains)}; got {', '.join(given)}.")
        given = {n: in_range(self.lifetime, n, v, self._domains[n]) for n, v in given.items()}
        params = self.statement.parameters(NUMPY, given)
        aft = np.log(given[MEDIAN]) - log_median(natural_law(NUMPY, self.lifetime, params))
        return self.lifetime.freeze(**params, aft=aft, cure=given.get(CURE))


class _Distribution:
    """What Bambi uses in place of a class of PyMC: a call for a variable, and ``dist``."""

    def __init__(self, shapes: Shapes, names: list[str]) -> None:
        self._shapes, self._names = shapes, names

        def dist(*args: Any, **kwargs: Any) -> Array:
            given = dict(zip(names, args, strict=False)) | kwargs
            return shapes.family.dist(**self._keywords(given))

        # For weighted(), Bambi reads the names after "cls", and then passes values by position.
        listed = [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in ("cls", *names)]
        dist.__dict__["__signature__"] = Signature(listed)
        self.dist = dist

    def __call__(self, name: str, **kwargs: Any) -> Array:
        return self._shapes.family(name, **self._keywords(kwargs))

    def __repr__(self) -> str:
        return f"lindbayes.{self._shapes.family.print_name}"

    def _keywords(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Turn Bambi's parameters into the family's, and pass PyMC's own arguments on."""
        modifiers = {"aft": log(PYTENSOR.asarray(given[MEDIAN]))}
        modifiers |= {CURE: given[CURE]} if CURE in self._names else {}
        # From a median of 1, the quantile is found once for the shapes, and not in every row.
        call = Arguments(self._shapes.parameters(PYTENSOR, given), modifiers, median=1.0)
        options = {name: value for name, value in given.items() if name not in self._names}
        return natural_values(self._shapes.family, call) | options
