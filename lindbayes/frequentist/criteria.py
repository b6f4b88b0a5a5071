"""The information criteria."""

import numpy as np

from lindbayes.results.base import Result


class InformationCriteria(Result):
    """What follows from a result's log-likelihood and its number of parameters."""

    loglik: float
    n_params: int

    def _criterion(self, penalty: float) -> float:
        return -2 * self.loglik + self.n_params * penalty

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self._criterion(2)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, where n is the number of units, censored or not."""
        return self._criterion(float(np.log(self.data.total_weight)))

    @property
    def aicc(self) -> float:
        """AIC corrected for a small sample; infinite unless n exceeds k + 1."""
        n = self.data.total_weight
        spare = n - self.n_params - 1
        return self._criterion(2 * n / spare) if spare > 0 else np.inf

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion."""
        n = self.data.total_weight
        return self._criterion(2 * float(np.log(np.log(n)))) if n > 1 else np.nan
