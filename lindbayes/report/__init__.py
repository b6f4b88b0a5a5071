"""Present results: the blocks that the command line prints, and the web page."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from lindbayes.argument_checks import check_arguments

if TYPE_CHECKING:
    from os import PathLike

    from numpy.typing import ArrayLike

    from lindbayes.data.lifetimes import Lifetimes
    from lindbayes.model.spec import Formula
    from lindbayes.workflows.contest import ByFamily, Families

__all__ = ["write_report"]


def write_report(
    data: Lifetimes | ArrayLike,
    path: str | PathLike[str],
    families: Families = None,
    *,
    title: str = "Lifetime analysis",
    criterion: str = "aic",
    top: int = 3,
    bayes: bool = True,
    method: str = "mle",
    formula: Formula = None,
    effect: str = "aft",
    cure: bool | str = False,
    frailty: str | None = None,
    fixed: ByFamily = None,
    priors: ByFamily = None,
    robust: bool | None = None,
    cluster: str | ArrayLike | None = None,
    level: float = 0.95,
    interval: str = "auto",
    gof: bool = True,
    n_boot: int = 999,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **sampling: Any,
) -> Path:
    """Rank families, fit and sample the best, and write one self-contained web page.

    Parameters
    ----------
    data : Lifetimes or array_like
    path : str or path
        It must end in ``.html`` or ``.htm``.
    families, criterion, method, formula, effect, cure, frailty, fixed, priors, n_jobs, progress
        As for `lindbayes.compare`. The default families include Prentice's generalized gamma.
        Whichever ranks first is also measured against seven standard families, unless it is
        one of counts or of competing risks.
    robust, cluster
        As for `lindbayes.fit`.
    title : str
    top : int
        How many of the best families to examine.
    bayes : bool
        Whether to sample their posteriors.
    level, interval
        As for `Fit.summary`.
    gof : bool
        Whether to test their goodness of fit.
    n_boot : int
        The number of refits in each bootstrap. A test of fit stops after a tenth of them, or 99,
        if all its p-values are then at least 0.15.
    seed : int, optional
        By default one is drawn. The page states it.
    **sampling
        For `lindbayes.sample`, such as ``draws`` and ``chains``.

    Returns
    -------
    Path
        The page.

    Examples
    --------
    >>> data = lb.datasets.load("conductors")
    >>> lb.write_report(data, "report.html", ["weibull"], bayes=False, gof=False).name
    'report.html'
    """
    check_arguments(locals())
    arguments = dict(locals())
    # The command line imports this package for --help, which must not wait for these.
    from lindbayes.report.call import run

    run(write_report, arguments)
    return Path(path).expanduser()
