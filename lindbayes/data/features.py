"""What sets data and models apart from a plain complete sample, and who can serve it.

Each estimator, check and plot lists the features that it serves. A feature that it does not
list, such as a new column, is refused here, and so is never ignored.
"""

from collections.abc import Collection, Mapping
from typing import Any

from lindbayes.data.columns import columns_in_use
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.errors import DataError

type Features = Mapping[str, str]
"""The features that are present, by name, each with the words for it in a message."""


def features_of(data: Lifetimes) -> dict[str, str]:
    """Give the data's features: "censoring", "intervals" and the names of the columns in use."""
    features = {}
    if data.has_intervals:
        features["intervals"] = "left- or interval-censored rows"
    if not data.event.all():
        features["censoring"] = "right-censored rows"
    return features | column_features(data)


def column_features(data: Any) -> dict[str, str]:
    """Give only the columns in use, of `Lifetimes` or of anything with the same columns."""
    return {column.name: column.plural for column in columns_in_use(data)}


def are_served(features: Features, served: Collection[str]) -> bool:
    """Tell whether every feature is among those `served`."""
    return all(name in served for name in features)


def refuse_unserved(
    features: Features, served: Collection[str], user: str, remedy: str | None = None
) -> None:
    """Raise "`user` cannot serve ...", unless every feature is among those `served`."""
    if unserved := [words for name, words in features.items() if name not in served]:
        refusal = user + f" cannot serve {' or '.join(unserved)}."
        raise DataError(refusal if remedy is None else refusal + " " + remedy)
