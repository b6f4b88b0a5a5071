"""What a user cannot serve is refused in one way, which names every feature at fault."""

import numpy as np
import pytest

import lindbayes as lb
from lindbayes.data.features import are_served, column_features, features_of, refuse_unserved
from lindbayes.messages import for_command_line, message_of, option


@pytest.mark.parametrize(
    ("data", "names"),
    [
        (lb.Lifetimes([1, 2]), set()),
        (lb.Lifetimes([1, 2], entry=0, weights=[1, 1], cutoff=np.nan, background=0), set()),
        (lb.Lifetimes([1, 2], [1, 0], entry=[0, 1]), {"censoring", "entry"}),
        (lb.Lifetimes.from_intervals([0, 1], [1, 1], weights=2), {"intervals", "weights"}),
        (lb.Lifetimes([1, 2], cutoff=[3, np.inf], cause=["a", None]), {"cutoff", "cause"}),
    ],
)
def test_only_what_changes_the_likelihood_is_a_feature(data, names):
    assert set(features_of(data)) == names
    assert set(column_features(data)) == names - {"censoring", "intervals"}


def test_a_refusal_names_each_unserved_feature_and_keeps_its_remedy():
    features = features_of(lb.Lifetimes([1, 2], [1, 0], entry=[0, 1], weights=2))
    assert are_served(features, {"censoring", "entry", "weights", "cure"})
    assert not are_served(features, {"censoring"})
    with pytest.raises(lb.DataError) as caught:
        refuse_unserved(features, {"censoring"}, "This", "Use " + option("method", "mle") + ".")
    assert str(caught.value) == "This cannot serve entry times or weights. Use method='mle'."
    assert for_command_line(message_of(caught.value)).endswith("Use --method mle.")
