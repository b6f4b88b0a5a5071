"""A kept kernel is the right one or none, and the cache never stands in the way."""

import json
import os
import subprocess
import sys
from collections import OrderedDict
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import special

import lindbayes as lb
from lindbayes.bayes.sampler.adaptation import Chart
from lindbayes.bayes.sampler.density import Density
from lindbayes.bayes.sampler.geometry import Geometry
from lindbayes.bayes.sampler.warp_u import Mixture
from lindbayes.kernels import Blueprint, Graph, blueprint, store
from lindbayes.kernels.machine import MachineCode
from lindbayes.kernels.tape import Tape
from lindbayes.links import Link
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.maths.values import Domain
from lindbayes.model.model import Model
from lindbayes.model.priors import Priors
from lindbayes.model.spec import Spec
from lindbayes.model.user_prior import UserPrior

AT = np.array([0.5, 1.5, 4.0])


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LINDBAYES_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def afresh(cache, monkeypatch):
    """Evaluate a function as a new process would, and tell whether that took compiling."""
    compiled, translate = [], MachineCode.of
    monkeypatch.setattr(MachineCode, "of", lambda module: compiled.append(1) or translate(module))

    def evaluate(function, parts=()):
        monkeypatch.setattr(blueprint, "_LOADED", OrderedDict())
        compiled.clear()
        return kernel_of(function, parts)(AT)[0], bool(compiled)

    return evaluate


def kernel_of(function, parts=()):
    def build(xp):
        x = xp.tensor(dtype="float64", shape=(3,))
        return Graph({x: (3,)}, [function(xp, x)])

    return Blueprint(build, parts).kernel()


def mixed(xp, x):
    return xp.gammaln(x) + xp.exp(x) * np.array([0.1, -np.inf, 1 / 3])


def test_a_kept_kernel_gives_the_same_bits(afresh):
    (first, was_compiled), (second, is_compiled) = afresh(mixed), afresh(mixed)
    assert (was_compiled, is_compiled) == (True, False)
    np.testing.assert_array_equal(first, second)
    np.testing.assert_allclose(first, special.gammaln(AT) + np.exp(AT) * [0.1, -np.inf, 1 / 3])


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-9]),
        lambda path: path.write_bytes(path.read_bytes().replace(b"0.1", b"0.2")),
        lambda path: path.chmod(0o666),
    ],
    ids=["empty", "cut short", "altered", "open to others"],
)
def test_a_damaged_entry_is_replaced(afresh, cache, damage):
    expected, _ = afresh(mixed)
    (entry,) = cache.iterdir()
    damage(entry)
    found, was_compiled = afresh(mixed)
    np.testing.assert_array_equal(found, expected)
    assert was_compiled and not afresh(mixed)[1]


def test_an_entry_under_another_name_is_not_taken(cache):
    one, other = store.key_of("one"), store.key_of("other")
    store.write(one, b"content")
    (cache / f"{one}.kernel").rename(cache / f"{other}.kernel")
    assert store.read(other) is None


@pytest.mark.parametrize(
    ("name", "value"), [("LINDBAYES_CACHE", "off"), ("LINDBAYES_CACHE_MB", "0")]
)
def test_switched_off_it_neither_reads_nor_writes(afresh, cache, monkeypatch, name, value):
    afresh(mixed)
    monkeypatch.setenv(name, value)
    assert afresh(mixed)[1] and afresh(lambda xp, x: x + 1)[1]
    assert len(list(cache.iterdir())) == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [("LINDBAYES_CACHE", "~/kernels"), ("LINDBAYES_CACHE_MB", "1G"), ("LINDBAYES_CACHE_MB", "-1")],
)
def test_a_bad_setting_is_named(afresh, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(ValueError, match=f"{name} must be .* got '{value}'"):
        afresh(mixed)


def test_a_directory_that_cannot_be_made_costs_only_time(afresh, cache):
    cache.write_text("a file")
    assert afresh(mixed)[1] and afresh(mixed)[1]


@pytest.mark.skipif(sys.platform != "linux", reason="the convention of Linux")
def test_the_usual_directory_is_the_users_own(afresh, tmp_path, monkeypatch):
    monkeypatch.delenv("LINDBAYES_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    afresh(mixed)
    (entry,) = (tmp_path / "lindbayes").iterdir()
    assert [path.stat().st_mode & 0o777 for path in (entry.parent, entry)] == [0o700, 0o600]


def test_the_least_recently_used_go_first_and_other_files_stay(cache, monkeypatch):
    monkeypatch.setenv("LINDBAYES_CACHE_MB", "0.0035")
    keys = [store.key_of(name) for name in "abcd"]
    for age, key in enumerate(keys[:3]):
        store.write(key, bytes(1000))
        os.utime(cache / f"{key}.kernel", (age, age))
    (cache / "thesis.kernel").write_bytes(bytes(9000))
    store.read(keys[0])
    store.write(keys[3], bytes(1000))
    assert [store.read(key) is not None for key in keys] == [True, False, True, True]
    assert (cache / "thesis.kernel").exists()


def test_the_key_follows_the_source_the_versions_and_the_processor(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_PACKAGE", tmp_path)

    def key(source):
        (tmp_path / "links.py").write_text(source)
        monkeypatch.setattr(store, "_SOFTWARE_AT_IMPORT", store._software())
        return store.key_of("model")

    keys = [key("a = 1"), key("a = 2")]
    assert key("a = 1") == keys[0]
    monkeypatch.setattr(store.metadata, "version", lambda name: "99")
    keys.append(key("a = 1"))
    monkeypatch.setattr(store, "processor", lambda: ("another", "", ""))
    assert len({*keys, key("a = 1")}) == 4


def test_nothing_is_kept_once_the_source_has_changed_under_the_process(afresh, cache, monkeypatch):
    monkeypatch.setattr(store, "_software", lambda: "edited")
    afresh(mixed)
    assert not cache.exists()


def test_pytensors_precision_does_not_reach_a_kernel(afresh):
    with pytensor.config.change_flags(floatX="float32"):
        found, _ = afresh(lambda xp, x: x * 0.1)
    np.testing.assert_array_equal(found, AT * 0.1)


def test_a_call_into_this_process_is_not_kept(afresh, cache):
    np.testing.assert_allclose(afresh(lambda xp, x: x % 0.7)[0], AT % 0.7)
    assert not cache.exists()


def test_what_a_tape_cannot_record_is_found_by_its_code(afresh):
    for extra, is_new in [(1, True), (2, True), (1, False)]:
        found, was_compiled = afresh(lambda xp, x, extra=extra: x + (x.ndim == 1) * extra)
        assert (*found, was_compiled) == (*AT + extra, is_new)


@dataclass(frozen=True)
class Wayward(Link):
    """A user's link, of which only PyTensor sees the power."""

    def forward(self, xp, eta, values):
        return (Wayward.power if xp is PYTENSOR else 1) * eta, None


def test_an_edited_link_of_the_users_gets_a_new_kernel(afresh):
    link = Wayward()
    for Wayward.power, is_new in [(2, True), (3, True), (2, False)]:
        found, was_compiled = afresh(lambda xp, x: link.forward(xp, x, None)[0], (link,))
        assert (*found, was_compiled) == (*Wayward.power * AT, is_new)


def test_each_prior_of_the_users_has_its_own_kernel(afresh):
    def density(mean):
        prior = UserPrior("x", pm.Normal.dist(mean, 1.0), Domain.REAL)
        return lambda xp, x: prior.log_density(x, xp)

    for mean, is_new in [(1.0, True), (2.0, True), (1.0, False)]:
        found, was_compiled = afresh(density(mean))
        np.testing.assert_allclose(found, -((AT - mean) ** 2 + np.log(2 * np.pi)) / 2, rtol=1e-7)
        assert was_compiled == is_new
    assert kernel_of(density(1.0)) is kernel_of(density(1.0)) is not kernel_of(density(2.0))


def test_priors_that_use_the_same_constants_in_other_places_are_told_apart():
    low, high = (pytensor.tensor.constant(end, dtype="float64") for end in (0, 5))
    for peak, density in ((low, 2 * (5 - AT) / 25), (high, 2 * AT / 25)):
        prior = UserPrior("x", pm.Triangular.dist(lower=low, c=peak, upper=high), Domain.REAL)
        kernel = kernel_of(lambda xp, x, prior=prior: prior.log_density(x, xp))
        for found in (kernel(AT)[0], prior.log_density(AT)):
            np.testing.assert_allclose(found, np.log(density))


def some_data(seed=0, n=30, **columns):
    rng = np.random.default_rng(seed)
    covariates = {"x": rng.normal(size=n), "g": np.arange(n) % 5}
    life, event = (seed + 1) * (1 + rng.weibull(1.5, n)), rng.random(n) < 0.8
    return lb.Lifetimes(life, event, covariates=covariates, **columns)


def record_of(data, family, **options):
    """Record a density. Its graph does not depend on where the modes are, so none is sought."""
    geometry = Geometry(Priors(Model.of(data, family, Spec.of(**options))))
    if geometry.groups:
        chart = Chart.at_modes(geometry)
    else:
        size = geometry.head
        normal = Mixture(np.zeros(1), np.zeros((1, size)), np.eye(size)[None])
        chart = Chart(geometry, normal, normal)
    tape = Tape()
    Density(chart).graph(tape)
    return tape.digest()


OPTIONS = [
    {},
    {"fixed": {"alpha": 2.0}},
    {"fixed": {"alpha": np.nextafter(2.0, 3)}},
    {"fixed": {"beta": 2.0}},
    {"formula": "x"},
    {"formula": "x", "effect": "ph"},
    {"formula": {"alpha": "x"}},
    {"formula": "x + g", "fixed": {"aft[x]": 0.1}},
    {"formula": "x + (1|g)"},
    {"formula": "x + (1 + x|g)"},
    {"formula": "x + (1|g)", "effect": "ph", "frailty": "gamma"},
    {"cure": True},
    {"cure": "non_mixture"},
]


def test_a_record_tells_models_apart_and_not_their_data():
    records = [record_of(some_data(), "weibull", **options) for options in OPTIONS]
    assert len(set(records)) == len(OPTIONS)
    assert records == [record_of(some_data(1, 45), "weibull", **options) for options in OPTIONS]


@pytest.mark.parametrize(
    "family",
    [
        lb.mixture("weibull", "lindley"),
        lb.shifted("weibull"),
        lb.spline([1.0, 2.0, 6.0]),
        "gompertz",
    ],
    ids=["mixture", "threshold", "spline", "growth rate"],
)
def test_other_data_share_a_familys_kernel(family):
    assert record_of(some_data(), family) == record_of(some_data(1, 45), family)


def test_every_family_can_be_recorded_and_so_needs_no_pytensor_when_kept():
    life = np.arange(1.0, 25)
    right = np.where(life % 3, life, life + 1)
    data = lb.Lifetimes.from_intervals(life, right)
    derived = [lb.mixture("weibull", "lindley"), lb.shifted("weibull"), lb.spline(2)]
    records = [record_of(data, family) for family in [*lb.list_families(), *derived]]
    causes = lb.Lifetimes.from_intervals(life, right, cause=list("ab") * 12)
    records.append(record_of(causes, lb.competing("weibull")))
    records.append(record_of(lb.Lifetimes.from_counts(life), lb.discrete("lindley")))
    assert len(set(records)) > 0.9 * len(records)


COMMAND = """
import sys
from lindbayes.cli import main
main("fit conductors --family weibull --bayes --seed 1 --draws 100 --json".split())
print(sorted({"pymc", "pytensor"} & set(sys.modules)), file=sys.stderr)
"""


def fitted_at_once(count, **environment):
    """Give the output of each of some processes, and which of PyMC and PyTensor it imported."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = {k: v for k, v in (os.environ | environment).items() if v is not None}
    command = [sys.executable, "-c", COMMAND]
    processes = [subprocess.Popen(command, env=environment, **pipes) for _ in range(count)]
    outputs = [process.communicate() for process in processes]
    assert all(out for out, _ in outputs), outputs
    return [(json.loads(out), err.splitlines()[-1]) for out, err in outputs]


def test_processes_share_the_cache_and_a_later_one_imports_no_pytensor(cache):
    (first, _), (second, _) = fitted_at_once(2)
    ((third, imported),) = fitted_at_once(1)
    assert first == second == third
    assert imported == "[]"
    assert [path.suffix for path in cache.iterdir()] == [".kernel"] * 2


@pytest.mark.slow
def test_a_home_that_cannot_be_written_gives_the_same_draws(tmp_path):
    # Nothing can be made below a file, not even by root.
    (tmp_path / "file").touch()
    unset = dict.fromkeys(["LINDBAYES_CACHE_DIR", "XDG_CACHE_HOME", "PYTENSOR_FLAGS"])
    ((homeless, imported),) = fitted_at_once(1, HOME=str(tmp_path / "file" / "home"), **unset)
    assert "pytensor" in imported
    assert homeless == fitted_at_once(1)[0][0]
