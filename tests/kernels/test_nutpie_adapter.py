"""A change inside nutpie costs time, and nothing else."""

import nutpie
import nutpie.compile_pymc
import pandas as pd
import pytest

import lindbayes as lb


def short_run():
    return lb.sample(lb.datasets.load("conductors"), "weibull", draws=50, chains=2, seed=1)


def other_fields(*, renamed):
    raise AssertionError("the call should have failed on its arguments")


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setattr(nutpie.compile_pymc, "CompiledPyMCModel", other_fields),
        lambda patch: patch.delattr(nutpie.compile_pymc, "CompiledPyMCModel"),
        lambda patch: patch.setattr(nutpie, "__version__", "0.99.0"),
    ],
    ids=["renamed fields", "removed class", "unknown version"],
)
def test_the_public_route_gives_the_same_draws(change, monkeypatch):
    expected = short_run()
    change(monkeypatch)
    with pytest.warns(UserWarning, match="sampling is slower"):
        found = short_run()
    pd.testing.assert_frame_equal(found.draws(), expected.draws())
    assert (
        found.idata["sample_stats"].to_dataset().equals(expected.idata["sample_stats"].to_dataset())
    )
