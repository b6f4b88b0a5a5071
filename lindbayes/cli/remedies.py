"""Turn the remedies in the library's messages into options of the command line."""

import re

_OPTIONS = {
    "n_jobs": "jobs",
    "priors": "prior",
    **{
        name: name.replace("_", "-")
        for name in (
            *("bayes", "chains", "criterion", "cure", "draws", "effect", "fixed", "formula"),
            *("given", "group", "method", "n_boot", "seed", "target_accept", "tune"),
        )
    },
}
_VALUE = r"'[^']*'|\"[^\"]*\"|[\w.]*\w"
_PHRASES = {
    # The reader spells each option both ways: event='none' (--event none).
    rf"\b(\w+)(?:=(?:{_VALUE}))? \((--[a-z-]+(?: (?:(?:'[^']*'|\"'\")+|[^\s)]+))?)\)": (
        lambda m: m[2] if m[2].split()[0] == f"--{m[1].replace('_', '-')}" else m[0]
    ),
    rf"(?<![\w'\"\[(`-])({'|'.join(_OPTIONS)})=({_VALUE})?": (
        lambda m: f"--{_OPTIONS[m[1]]}" + _argument(m[2])
    ),
    r"\bconfint\('(\w+)'\)": r"--interval \1",
    r"\bfit by '(\w+)'\.": r"--method \1.",
    r"(?<=\. )lb\.sample\b": "The posterior (--bayes)",
    r"\blb\.sample\b": "the posterior (--bayes)",
    r"(Unknown family .*?) Choose from: [\w, ]+\.": r"\1 'lindbayes families' lists them all.",
    r"\bpredictive_check\(\) or residuals\('quantile'\)": "a report's plots instead",
    r"\bmore draws\b": "more --draws",
    r"\blonger tune\b": "longer --tune",
    r"with Lifetimes\.from_intervals": "with --left and --right",
    r"Pass Lifetimes\(\.\.\., covariates=table\), or load them with lb\.read": (
        "Give a table that holds those columns"
    ),
    r"`at`": "--at",
    r"\bnewdata\b": "--where",
    r"\bparameter in fixed\b": "parameter in --fixed",
    r"\bparameter in priors\b": "parameter in --prior",
    r"\bfixed needs\b": "--fixed needs",
    r"\bgiven must\b": "--given must",
}


def _argument(value: str | None) -> str:
    return "" if value in (None, "True") else " " + str(value).strip("'\"")


def for_command_line(message: str) -> str:
    """Reword a message for someone who is not writing Python."""
    for pattern, replacement in _PHRASES.items():
        message = re.sub(pattern, replacement, message)  # type: ignore[call-overload]
    return message
