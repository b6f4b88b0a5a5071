"""Rank families on the same data, by information criteria and by cross-validation."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from inspect import signature
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lindbayes import parallel
from lindbayes.data.lifetimes import Lifetimes, as_lifetimes
from lindbayes.errors import DataError, DataWarning, require_choice, require_count
from lindbayes.families.family import Family
from lindbayes.families.registry import get_family, list_families
from lindbayes.formula.design import Design
from lindbayes.frequentist import goodness
from lindbayes.frequentist.clusters import POSTERIOR_IS_NOT_ROBUST, Clustering, clustered
from lindbayes.frequentist.distances import STATISTICS
from lindbayes.frequentist.estimators import METHODS, Estimator
from lindbayes.frequentist.fitting import fit_without_warning
from lindbayes.frequentist.notes import refuse_hopeless
from lindbayes.frequentist.result import Fit
from lindbayes.laws.cured import CURE
from lindbayes.maths.backend import Floats
from lindbayes.messages import argument, join, message_of
from lindbayes.model.model import Model
from lindbayes.model.spec import EFFECTS, Formula, Spec
from lindbayes.results.base import Seed

if TYPE_CHECKING:
    from lindbayes.bayes.result import Posterior

__all__ = ["compare"]

type Families = str | Family | Iterable[str | Family] | None
type ByFamily = Mapping[str, Mapping[str, Any]] | None

INFORMATION_CRITERIA = ("aic", "bic", "aicc", "hqic")
_MODEL_OPTIONS: tuple[str, ...] = ("formula", "effect", "cure")
_MOST_UNITS = 100_000
_P_VALUES = tuple(f"{name}_p" for name in STATISTICS)
_DIAGNOSTICS = ("r_hat", "ess_bulk", "ess_tail", "divergences")
_CROSS_VALIDATION = ("elpd_loo", "elpd_se", "elpd_diff_se", "p_loo", "stacking", "pareto_k")


class Comparison(NamedTuple):
    """The table of `compare`, with the results behind it by family, in the table's order."""

    table: pd.DataFrame
    fits: dict[str, Fit]
    posteriors: dict[str, Posterior]


def compare(
    data: Lifetimes | ArrayLike,
    families: Families = None,
    criterion: str = "aic",
    bayes: bool = False,
    *,
    method: str = "mle",
    formula: Formula = None,
    effect: str = "aft",
    cure: bool = False,
    fixed: ByFamily = None,
    priors: ByFamily = None,
    robust: bool | None = None,
    cluster: str | ArrayLike | None = None,
    n_boot: int = 0,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **sampling: Any,
) -> pd.DataFrame:
    """Fit many families to the same data, and rank them.

    Parameters
    ----------
    data : Lifetimes or array_like
    families : sequence of str or Family, optional
        By default, all the built-in ones.
    criterion : {"aic", "bic", "aicc", "hqic", "loo"}
        What to rank by. "loo" is -2 times ``elpd_loo``, and needs ``bayes=True``.
    bayes : bool
        Whether to sample each family's posterior too, and cross-validate it.
    method, formula, effect, cure
        As for `fit`.
    fixed, priors : mapping, optional
        By family name, what `fit` and `sample` take: ``{"weibull": {"beta": 2}}``.
    robust, cluster : optional
        As for `fit`. They change no criterion and no posterior, and the notes say so.
    n_boot : int
        If above 0, add the three statistics' bootstrap p-values, from this many refits.
    seed : int, optional
        For the bootstrap and the sampler. A row equals what that family gives alone with it.
    n_jobs : int, optional
        The number of worker processes. By default ``joblib.parallel_config`` decides, or 1.
    progress : bool, optional
        Whether to show progress on standard error. By default, once the work proves long.
    **sampling
        For `sample`, such as ``draws`` and ``chains``.

    Returns
    -------
    DataFrame
        By family, best first: ``loglik``, ``k``, ``aic``, ``bic``, ``aicc``, ``hqic``; ``delta``,
        the criterion less the best, and its Akaike ``weight``; the statistics ``ks``, ``cvm`` and
        ``ad``; ``status`` and ``note``. With `n_boot`, also ``ks_p``, ``cvm_p`` and ``ad_p``.
        With `bayes`, also ``elpd_loo`` and ``elpd_se``; ``elpd_diff_se``, the standard error of
        the difference from the best; ``p_loo``; the ``stacking`` weight; the largest
        ``pareto_k``; ``r_hat``, ``ess_bulk``, ``ess_tail`` and ``divergences``.

        A family that fails, or has no finite maximum, comes last with NaN and its reason.

    Raises
    ------
    ValueError
        For a fault that no family could escape, such as an unknown column.

    Examples
    --------
    >>> import lindbayes as lb
    >>> table = lb.compare(lb.datasets.load("carbon_fibres"), ["exponential", "weibull"])
    >>> list(table.index)
    ['weibull', 'exponential']
    """
    return compare_results(
        data, families, criterion, bayes, method=method, formula=formula, effect=effect,
        cure=cure, fixed=fixed, priors=priors, robust=robust, cluster=cluster, n_boot=n_boot,
        seed=seed, n_jobs=n_jobs, progress=progress, **sampling,
    ).table  # fmt: skip


def compare_results(
    data: Lifetimes | ArrayLike,
    families: Families = None,
    criterion: str = "aic",
    bayes: bool = False,
    *,
    method: str = "mle",
    fixed: ByFamily = None,
    priors: ByFamily = None,
    robust: bool | None = None,
    cluster: str | ArrayLike | None = None,
    n_boot: int = 0,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Comparison:
    """Do as `compare`, and keep the results. A family that raised an error has none."""
    require_choice("criterion", criterion, [*INFORMATION_CRITERIA, "loo"])
    require_choice("method", method, METHODS)
    require_count("n_boot", n_boot, 0)
    model = {name: options.pop(name) for name in _MODEL_OPTIONS if name in options}
    if not bayes and (criterion == "loo" or options):
        unused = f"{', '.join(options)}: not an option of the fits. Sampling" if options else "LOO"
        raise ValueError(f"{unused} needs bayes=True.")
    if options:
        _check_sampling(options)
    if priors and not bayes and method != "map":
        raise ValueError("priors apply only with bayes=True or method='map'.")
    data, chosen = as_lifetimes(data), _choose(families)
    held, believed = _by_family("fixed", fixed, chosen), _by_family("priors", priors, chosen)
    labelled, clustering = clustered(data, robust, cluster)
    needs_fits = criterion != "loo" or clustering is not None
    _check_shared(labelled, method if needs_fits else None, clustering, **model)
    errors = {"robust": robust, "cluster": cluster}
    plan = _Plan(
        data, model, errors, method, n_boot, parallel.whole_seed(seed), options if bayes else None
    )
    tasks = [(family, held.get(name), believed.get(name)) for name, family in chosen.items()]
    with warnings.catch_warnings():
        # Each of these is given once for all families, and stands in their notes.
        warnings.filterwarnings("ignore", "Dropped .* rows", DataWarning)
        warnings.filterwarnings("ignore", ".* has levels that differ only", DataWarning)
        warnings.filterwarnings("ignore", "Pareto k exceeds")
        done = parallel.run(plan.assess, tasks, n_jobs, "Comparing families", progress)
    entries = dict(zip(chosen, done, strict=True))
    table = _tabulate(entries, criterion, bool(n_boot), bayes)
    ranked = {name: entries[name] for name in table.index}
    return Comparison(
        table,
        {name: entry.fit for name, entry in ranked.items() if entry.fit is not None},
        {name: entry.posterior for name, entry in ranked.items() if entry.posterior is not None},
    )


def _check_sampling(options: Mapping[str, Any]) -> None:
    from lindbayes.bayes.sampling import sample

    for name, value in options.items():
        require_choice("option", name, list(signature(sample).parameters)[2:])
        if name in ("draws", "chains"):
            require_count(name, value)


def _choose(families: Families) -> dict[str, Family]:
    if families is None:
        families = list_families()
    chosen: dict[str, Family] = {}
    for family in map(get_family, [families] if isinstance(families, str | Family) else families):
        if chosen.setdefault(family.name, family) != family:
            raise ValueError(f"Two different families are named {family.name!r}: rename one.")
    if not chosen:
        raise ValueError("families is empty: name at least one, or leave it out for all.")
    return chosen


def _by_family(
    option: str, given: ByFamily, chosen: Mapping[str, Family]
) -> dict[str, Mapping[str, Any]]:
    matched = {}
    for key, values in (given or {}).items():
        if not isinstance(values, Mapping):
            raise ValueError(
                f"Families differ in their parameters, so give {option} by family: "
                f"{{{next(iter(chosen))!r}: {{{key!r}: ...}}}}."
            )
        name = key if key in chosen else get_family(key).name
        require_choice(f"family in {option}", name, chosen)
        matched[name] = values
    return matched


def _check_shared(
    data: Lifetimes,
    method: str | None,
    clustering: Clustering | None,
    formula: Formula = None,
    effect: str = "aft",
    cure: bool = False,
) -> None:
    """Raise, or warn, once for what would trouble every family alike."""
    if isinstance(formula, Mapping):
        data = Design(data, formula).data
        formula = {target: formula[target] for target in (*EFFECTS, CURE) if target in formula}
    model = Model.of(data, "exponential", Spec.of(formula, effect, cure))
    if method is not None:
        Estimator(model, method, clustering=clustering)
    if method not in (None, "map"):
        refuse_hopeless(model)


@dataclass
class _Entry:
    """What became of one family."""

    row: dict[str, Any] = field(default_factory=lambda: {"status": "failed"})
    notes: list[str] = field(default_factory=list)
    fit: Fit | None = None
    posterior: Posterior | None = None
    loo: Any = None


@dataclass(frozen=True)
class _Plan:
    """What to do with each family."""

    data: Lifetimes
    model: Mapping[str, Any]
    errors: Mapping[str, Any]
    """The options that ask for robust errors, which only the fits take."""
    method: str
    n_boot: int
    seed: int
    sampling: Mapping[str, Any] | None

    def assess(self, family: Family, fixed: Any, priors: Any) -> _Entry:
        """Fit, and perhaps sample. An error becomes a note."""
        entry = _Entry()
        steps = {"The fit": self._fit, "Sampling": self._sample}
        for name, step in list(steps.items())[: 1 if self.sampling is None else 2]:
            try:
                step(entry, family, fixed, priors)
            except Exception as error:
                entry.notes.append(f"{name} failed: " + parallel.reason(error))
        return entry

    def _fit(self, entry: _Entry, family: Family, fixed: Any, priors: Any) -> None:
        priors = priors if self.method == "map" else None
        result = entry.fit = fit_without_warning(
            self.data, family, self.method, fixed=fixed, priors=priors, **self.model, **self.errors
        )
        entry.row |= {"k": result.n_params, "status": result.status}
        entry.notes += result.notes
        if result.status == "failed" or result._found.unbounded:
            return
        entry.row |= {name: getattr(result, name) for name in ("loglik", *INFORMATION_CRITERIA)}
        try:
            statistics = goodness.statistics(result._estimator, result._found.free)
            entry.row |= dict(zip(STATISTICS, statistics, strict=True))
            if self.n_boot:
                tests = result.gof(self.n_boot, self.seed)
                entry.row |= dict(zip(_P_VALUES, tests["p_bootstrap"], strict=True))
        except DataError as error:
            if self.n_boot:
                entry.notes.append(message_of(error))

    def _sample(self, entry: _Entry, family: Family, fixed: Any, priors: Any) -> None:
        from lindbayes.bayes.sampling import sample

        options = {**self.model, **(self.sampling or {}), "seed": self.seed, "progress": False}
        posterior = entry.posterior = sample(
            self.data, family, fixed=fixed, priors=priors, **options
        )
        entry.row |= {name: posterior.diagnostics[name] for name in _DIAGNOSTICS}
        entry.notes += posterior.notes
        if entry.fit is not None and entry.fit.robust:
            entry.notes.append(POSTERIOR_IS_NOT_ROBUST)
        loo = posterior.loo()
        if not np.isfinite(loo.elpd):
            raise ValueError("some draws give a row no probability, so LOO is not finite.")
        entry.loo, shapes = loo, np.asarray(loo.pareto_k)
        entry.row |= {"elpd_loo": loo.elpd, "elpd_se": loo.se, "p_loo": loo.p}
        entry.row["pareto_k"] = np.fmax.reduce(shapes, axis=None)
        if high := int((shapes > loo.good_k).sum()):
            entry.notes.append(
                f"Pareto k exceeds {loo.good_k:.2f} in {high} of {shapes.size} rows, so elpd_loo "
                "is unreliable and likely too high. Look at those rows, or use more "
                + argument("draws")
                + "."
            )


def _tabulate(
    entries: Mapping[str, _Entry], criterion: str, p_values: bool, bayes: bool
) -> pd.DataFrame:
    numbers = ["loglik", "k", *INFORMATION_CRITERIA, "delta", "weight", *STATISTICS]
    numbers += _P_VALUES * p_values + (_CROSS_VALIDATION + _DIAGNOSTICS) * bayes
    index = pd.Index(entries, name="family")
    table = pd.DataFrame([entry.row for entry in entries.values()], index, numbers, dtype=float)
    table["status"] = [entry.row["status"] for entry in entries.values()]
    notes = [join(" ", dict.fromkeys(entry.notes)) for entry in entries.values()]
    # pandas' own string type would keep only Python's wording of each note.
    table["note"] = pd.Series(notes, index, dtype=object)
    if table["k"].notna().all():
        table["k"] = table["k"].astype(int)
    if loos := {name: entry.loo for name, entry in entries.items() if entry.loo is not None}:
        data = next(e.posterior.data for e in entries.values() if e.posterior is not None)
        table["stacking"], table["elpd_diff_se"] = _stack(loos, data.weights)
    score = -2 * table["elpd_loo"] if criterion == "loo" else table[criterion]
    table["delta"] = score - score.min()
    odds = np.exp(-table["delta"] / 2)
    table["weight"] = odds / odds.sum()
    return table.loc[score.sort_values(kind="stable").index]


def _stack(loos: Mapping[str, Any], weights: Floats) -> tuple[pd.Series, pd.Series]:
    """Give stacking weights, and the standard errors of the differences from the best."""
    import arviz as az
    from xarray import DataArray

    if doubtful := [name for name, loo in loos.items() if (loo.pareto_k > loo.good_k).any()]:
        warnings.warn(
            f"Pareto k is too high for {', '.join(doubtful)}, so elpd_loo is unreliable there.",
            DataWarning,
            stacklevel=5,
        )
    rows = np.flatnonzero(weights)
    units = np.maximum(weights[rows], 1.0)
    by_unit = np.array([np.asarray(loo.elpd_i)[rows] / units for loo in loos.values()])
    gaps = by_unit - by_unit[np.argmax(by_unit @ units)]
    errors = np.sqrt((gaps - (gaps @ units / units.sum())[:, None]) ** 2 @ units)
    # ArviZ takes no weights, so a row is repeated for its units, or in proportion to them. It
    # exponentiates, so each row's best value is taken off, which leaves the solution as it is.
    exact = (units % 1 == 0).all() and units.sum() <= _MOST_UNITS
    repeats = units if exact else np.ceil(units * _MOST_UNITS / units.sum())
    values = np.repeat(by_unit - by_unit.max(axis=0), repeats.astype(int), axis=1)
    pointwise = {
        name: replace(loo, elpd_i=DataArray(line))
        for (name, loo), line in zip(loos.items(), values, strict=True)
    }
    ranking = az.compare(pointwise, method="stacking", round_to="none")
    return ranking["weight"], pd.Series(errors, list(loos))
