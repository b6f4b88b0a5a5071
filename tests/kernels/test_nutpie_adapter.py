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


def without_progress_or_class(patch):
    sample = nutpie.sample

    def older(model, **settings):
        if "progress_callback" in settings:
            raise AttributeError("nutpie takes an unknown argument for a setting")
        return sample(model, **settings)

    patch.setattr(nutpie, "sample", older)
    patch.delattr(nutpie.compile_pymc, "CompiledPyMCModel")


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setattr(nutpie.compile_pymc, "CompiledPyMCModel", other_fields),
        lambda patch: patch.delattr(nutpie.compile_pymc, "CompiledPyMCModel"),
        lambda patch: patch.setattr(nutpie, "__version__", "0.99.0"),
        without_progress_or_class,
    ],
    ids=["renamed fields", "removed class", "unknown version", "no progress callback"],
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
