"""Refuse the rows for which the likelihood has no right term, as after a column is added."""

import numpy as np

from lindbayes.data.columns import columns_in_use
from lindbayes.data.features import column_features, refuse_unserved
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.data.validation import refuse_rows
from lindbayes.errors import DataError
from lindbayes.model.likelihood import COLUMNS_SERVED, Rows, informative_rows, terms_for

# Their terms cover every row, in each mix that `refuse_clashing_columns` lets through.
_ESTABLISHED = frozenset({"weights", "entry", "cutoff", "background", "subject", "cause"})

GO_TOGETHER: tuple[set[str], ...] = ()
"""Each set has a further column, and others with which its terms are right. Weights go with all."""


def refuse_unserved_rows(data: Lifetimes) -> None:
    """Raise if the likelihood would ignore a column in some row, or count some row twice."""
    features = column_features(data)
    refuse_unserved(features, COLUMNS_SERVED, "The likelihood")
    if features.keys() <= _ESTABLISHED:
        return
    features.pop("weights", None)
    if len(features) > 1 and not any(features.keys() <= names for names in GO_TOGETHER):
        raise DataError(f"The likelihood cannot serve {' together with '.join(features.values())}.")
    _check_terms(data)


def _check_terms(data: Lifetimes) -> None:
    rows, matters = Rows.of(data), informative_rows(data)
    terms = terms_for(int(rows.cause.max()) + 1)
    applies = np.array([term.applies_to(rows) & matters for term in terms])
    for column in columns_in_use(data):
        # No term stands for a weight or a subject, and a censored row has no use for a background.
        if column.name not in ("weights", "subject", "background"):
            is_served = applies[[column.name in term.columns for term in terms]].any(axis=0)
            refuse_rows(
                (getattr(rows, column.name) != column.default) & matters & ~is_served,
                f"The likelihood cannot serve {column.plural}",
                None,
                "None of its terms for that kind of row takes them into account.",
            )
    is_condition = np.array([term.is_condition for term in terms])
    outcomes, conditions = applies[~is_condition].sum(axis=0), applies[is_condition].sum(axis=0)
    refuse_rows(
        matters & ((outcomes != 1) | (conditions > 1)),
        "The likelihood has the wrong terms",
        lambda row: ", ".join(terms[at].name for at in np.flatnonzero(applies[:, row])) or "none",
        "A row needs one outcome, and at most one condition.",
    )
