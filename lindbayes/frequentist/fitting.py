"""Fit a family by any frequentist estimator."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.families.family import Family
from lindbayes.frequentist.estimators import Estimator
from lindbayes.frequentist.optimum import find_optimum
from lindbayes.frequentist.result import Fit
from lindbayes.model.spec import Formula, Model


def fit(
    data: Lifetimes | ArrayLike,
    family: str | Family,
    method: str = "mle",
    formula: Formula = None,
    effect: str = "aft",
    cure: bool = False,
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
) -> Fit:
    """Find the global optimum of an estimator, with no starting values.

    Parameters
    ----------
    data : Lifetimes or array_like
    family : str or Family
    method : {"mle", "map", "lse", "wlse", "cvm", "ad", "mps"}
        The last five serve exact and right-censored times without covariates or entry times.
    formula : str or mapping, optional
        Covariates, such as ``"age + C(sex) + (1|id)"``. A mapping gives a formula for each of
        "aft", "ph", "cure" and the family's parameters.
    effect : {"aft", "ph"}
        What a formula given as text acts on: the time scale, or the hazard.
    cure : bool
        Whether a share of the units never fails.
    fixed : mapping, optional
        Values at which to hold parameters, by label.
    priors : mapping, optional
        For "map": PyMC ``.dist()`` priors by label. The others are those of `sample`.

    Returns
    -------
    Fit
        Check its `status` and read its `notes`.

    Raises
    ------
    ValueError
        If the data cannot determine the model at all, or the method cannot serve them.

    Examples
    --------
    >>> import lindbayes as lb
    >>> result = lb.fit(lb.datasets.load("conductors"), "lindley_gompertz")
    >>> result.status, round(result.loglik, 4)
    ('ok', -111.3081)
    """
    model = Model(data, family, formula, effect, cure, fixed, with_priors=priors or ())
    estimator = Estimator(model, method, priors)
    return Fit(estimator, *find_optimum(estimator))
