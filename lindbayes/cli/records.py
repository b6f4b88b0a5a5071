"""What ``--json`` prints. Fields may be added, but never renamed."""

from typing import Any

from lindbayes._version import __version__
from lindbayes.cli.terminal import Terminal
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.report.findings import Findings

NO_ESTIMATE = 3
_MEASURES = ("loglik", "objective", "n_params", "aic", "bic", "aicc", "hqic")


def context(data: Lifetimes, seed: int | None, terminal: Terminal) -> dict[str, Any]:
    """Give the fields that say what was read, and how to repeat the run."""
    counts = data.counts()
    return {
        "data": {
            "rows": data.n,
            "units": data.total_weight,
            "events": counts.pop("exact"),
            **{f"{kind}_censored": count for kind, count in counts.items()},
            "notes": data.notes,
        },
        "warnings": terminal.warnings,
        "seed": seed,
        "version": __version__,
    }


def of_findings(findings: Findings) -> dict[str, Any]:
    """Give one family's fields. Those of a school that was not used are empty."""
    fit, first = findings.fit, findings.results[0]
    summary = None if fit is None else findings.summaries[fit.method]
    return {
        "family": first.family.name,
        "formula": first.formula,
        "n": first.data.n,
        "n_events": first.data.n_events,
        "n_dropped": first.n_dropped,
        "method": getattr(fit, "method", None),
        "status": getattr(fit, "status", None),
        "robust": getattr(fit, "robust", None),
        "params": getattr(fit, "params", {}),
        "se": getattr(fit, "se", {}),
        **{name: getattr(fit, name, None) for name in _MEASURES},
        "level": findings.inference.level,
        "interval": None if fit is None else findings.kind,
        "profiled": findings.profiled,
        "summary": summary,
        "gof": findings.gof,
        "priors": findings.priors,
        "posterior": findings.posterior
        and {
            "summary": findings.summaries["posterior"],
            "diagnostics": findings.posterior.diagnostics,
        },
        "notes": findings.notes,
    }
