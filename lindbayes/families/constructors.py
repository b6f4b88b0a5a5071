"""The public makers of families from families. `get_family` reads the same calls as text."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from lindbayes.families import derived
from lindbayes.families.competing import competing_of, for_each_cause
from lindbayes.families.family import Family
from lindbayes.families.registry import get_family


def mixture(*families: str | Family) -> Family:
    """Make the weighted sum of two or more families.

    Parameters
    ----------
    *families : str or Family
        The components: all continuous, or all of counts.

    Returns
    -------
    Family
        Each component's parameters end in its number. ``weight1``, ``weight2``… are the weights
        of all but the last. Fits and posteriors order components of one family by their medians.

    Examples
    --------
    >>> lb.mixture("weibull", "lindley").param_names
    ('alpha1', 'beta1', 'theta2', 'weight1')
    """
    return derived.mixture_of([get_family(family) for family in families])


def competing(families: str | Family | Mapping[Any, str | Family]) -> Family:
    """Make competing risks: each cause of failure has a hazard of its own.

    Parameters
    ----------
    families : mapping, str or Family
        A family for each cause, by the cause's label in the data. Or one family for every cause
        that the data have.

    Returns
    -------
    Family
        Its lifetime is the time to the first failure. Parameters, formulas and labels begin with
        their cause, as in ``a:alpha``, ``formula={"a:ph": "age"}`` and ``a:ph[age]``. A formula
        that names no cause acts on each, with separate coefficients.

    Examples
    --------
    >>> lb.competing({"wear": "weibull", "shock": "exponential"}).param_names
    ('wear:alpha', 'wear:beta', 'shock:lam')
    """
    if isinstance(families, str | Family):
        return for_each_cause(get_family(families))
    if not isinstance(families, Mapping):
        raise ValueError(
            "competing takes one family, or a dictionary by cause such as "
            f"{{'a': 'weibull', 'b': 'gompertz'}}; got {families!r}."
        )
    return competing_of({cause: get_family(family) for cause, family in families.items()})


def shifted(family: str | Family) -> Family:
    """Give a family a threshold, before which no unit fails.

    Parameters
    ----------
    family : str or Family
        The family of T - threshold. Covariates act on that difference, so all units share
        one threshold.

    Returns
    -------
    Family
        With the further parameter ``threshold``, which is at least 0.

    Examples
    --------
    >>> float(lb.shifted("exponential").freeze(lam=0.5, threshold=3).mean().round(9))
    5.0
    """
    return derived.shifted_of(get_family(family))


def discrete(family: str | Family) -> Family:
    """Make a family of counts, with P(X = k) = S(k) - S(k + 1) for k = 0, 1, ….

    Parameters
    ----------
    family : str or Family
        The continuous family whose survival function is S. Its parameters keep their names.

    Returns
    -------
    Family
        Fit it to `Lifetimes.from_counts`, or to a list of counts. Frozen, it has ``pmf`` and
        ``logpmf``.

    Examples
    --------
    >>> float(lb.discrete("lindley").freeze(theta=0.5).pmf(2).round(4))
    0.1669
    """
    return derived.discrete_of(get_family(family))


def spline(knots: int | ArrayLike = 2, scale: str = "hazard") -> Family:
    """Make Royston and Parmar's family: a natural cubic spline s in log time.

    Parameters
    ----------
    knots : int or array_like
        A number of inner knots, which a fit places at equally spaced quantiles of the log failure
        times, between boundary knots at the first and the last. Or the times of all knots, the
        two boundary knots included, which `Family.freeze` and `Family.dist` need.
    scale : {"hazard", "odds", "normal"}
        What s is: the log cumulative hazard, the log odds of failure, or its normal score.

    Returns
    -------
    Family
        With the parameters ``gamma0``, ``gamma1``… of R's flexsurv. For covariates that add to
        s, use ``formula={"gamma0": ...}``; on the hazard scale that is ``effect="ph"``.

    Examples
    --------
    >>> lb.spline(knots=1, scale="odds").param_names
    ('gamma0', 'gamma1', 'gamma2')
    """
    return derived.spline_of(knots, scale)
