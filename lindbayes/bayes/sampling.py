"""Sample the posterior of any family."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from lindbayes.argument_checks import check_arguments
from lindbayes.bayes.result import Posterior
from lindbayes.bayes.settings import SamplerSettings
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.families.family import Family
from lindbayes.model.model import Model
from lindbayes.model.priors import Priors
from lindbayes.model.spec import Formula, Spec
from lindbayes.progress import progress_bar
from lindbayes.results.base import Seed


def sample(
    data: Lifetimes | ArrayLike,
    family: str | Family,
    formula: Formula = None,
    effect: str = "aft",
    cure: bool | str = False,
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    frailty: str | None = None,
    draws: int = SamplerSettings.draws,
    tune: int | None = None,
    chains: int = SamplerSettings.chains,
    seed: Seed = None,
    target_accept: float | None = None,
    retries: int = SamplerSettings.retries,
    cores: int | None = None,
    progress: bool | None = None,
    random_seed: Seed = None,
) -> Posterior:
    """Draw from the posterior by NUTS, with no tuning by hand.

    Parameters
    ----------
    data : Lifetimes or array_like
    family : str or Family
    formula, effect, cure, fixed, frailty
        As for `fit`. A formula may have any number of group terms, such as ``(1|a)``,
        ``(1|a/b)`` and ``(1 + x|id)``.
    priors : mapping, optional
        PyMC ``.dist()`` priors on natural parameters, by label. The name of a vector, such as
        "aft" or "aft_sd", stands for each of its members but the intercept. Other parameters
        keep their weakly informative defaults. A prior under "median", on the median lifetime at
        covariates of 0, stands in for that of the scale parameter.
    draws : int
        The number of draws to keep in each chain.
    tune : int, optional
        The number of warm-up draws in each chain; by default 100, or 150 with groups. They
        follow short runs to which the sampler's coordinates are fitted.
    chains : int
    seed : int or numpy.random.Generator, optional
        The same seed gives the same draws, whatever `cores` is.
    target_accept : float, optional
        By default it starts at 0.75, or 0.8 with groups, and is raised after divergences.
    retries : int
        How often at most to sample again, with smaller steps after divergences and with longer,
        thinned chains after poor mixing.
    cores : int, optional
        The number of chains to run at once; by default as many as the machine allows.
    progress : bool, optional
        Whether to show progress. By default, long work does in a terminal or a notebook.
    random_seed : int or numpy.random.Generator, optional
        PyMC's name for `seed`.

    Returns
    -------
    Posterior
        Read its `notes`: they report poor diagnostics.

    Examples
    --------
    >>> import lindbayes as lb
    >>> post = lb.sample(lb.datasets.load("conductors"), "weibull", seed=1, progress=False)
    >>> post.notes
    []
    """
    check_arguments(locals())
    if random_seed is not None:
        if seed is not None:
            raise ValueError("random_seed is another name for seed: give one of them.")
        seed = random_seed
    settings = SamplerSettings(draws, tune, chains, target_accept, retries, cores)
    model = Model.of(data, family, Spec.of(formula, effect, cure, fixed, priors, frailty))
    return sample_model(model, settings, seed, progress)


def sample_model(
    model: Model, settings: SamplerSettings, seed: Seed, progress: bool | None = None
) -> Posterior:
    """Do as `sample`, for a caller that has built the model."""
    if not model.estimated:
        raise ValueError("Every parameter is fixed, so there is nothing to sample.")
    with progress_bar("Posterior", show=progress):
        from lindbayes.bayes.sampler.nuts import run_nuts

        priors = Priors(model)
        return Posterior(run_nuts(priors, seed=seed, progress=progress, **vars(settings)), priors)
