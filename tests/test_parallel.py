"""The same seed gives the same numbers on any backend, even if a worker is lost."""

import os
import sys
import threading
import time
import warnings
from importlib import import_module

import joblib
import numpy as np
import pandas as pd
import pytest

import lindbayes as lb
from lindbayes import parallel
from lindbayes.links.base import Link


def work(n_jobs):
    """Run everything that takes n_jobs, on composed families and on one declared here."""

    class Square(Link):
        def forward(self, xp, eta, values):
            return 2 * eta, np.log(2)

        def inverse(self, xp, out, values):
            return out / 2

    rayleigh = lb.Family("rayleigh", ("sigma",), (lb.links.Scale("sigma", -1), Square()))
    composed, kidney = lb.compose("odd_lindley", "exponential"), lb.datasets.load("kidney")
    regression = lb.fit(kidney[:40], "weibull", formula="log(age) + C(sex)")
    fibres = lb.fit(lb.datasets.load("glass_fibres"), rayleigh)
    return [
        lb.study(rayleigh, [2.0], [10, 20], reps=21, seed=1, n_jobs=n_jobs, censoring=0.2),
        lb.study(lb.compose("exponentiated", rayleigh), [1, 2], 30, ["mle", "mps"], 3, 1, n_jobs),
        lb.compare(
            kidney, [composed, rayleigh, "weibull"], formula="sex", n_boot=9, seed=1, n_jobs=n_jobs
        ),
        regression.confint("bootstrap", n_boot=260, seed=1, n_jobs=n_jobs),
        fibres.gof(600, seed=1, n_jobs=n_jobs),
    ]


@pytest.fixture(scope="module")
def alone():
    tables = work(1)
    assert not tables[0]["failed"].any() and (tables[2]["status"] != "failed").all()
    return tables


def assert_same(tables, others):
    for table, other in zip(tables, others, strict=True):
        pd.testing.assert_frame_equal(table, other, check_exact=True)


@pytest.mark.parametrize(("backend", "n_jobs"), [("loky", 2), ("threading", 3)])
def test_local_backends(alone, backend, n_jobs):
    with joblib.parallel_config(backend=backend):
        assert_same(work(n_jobs), alone)


def test_an_enclosing_configuration_decides_and_a_task_keeps_its_own_work():
    def threads():
        return {threading.get_ident(), *parallel.run(threading.get_ident, [()] * 3, 2, "")}

    with joblib.parallel_config(backend="threading", n_jobs=2):
        seen = parallel.run(threads, [()] * 2, None, "")
    assert all(len(idents) == 1 and threading.get_ident() not in idents for idents in seen)


def test_a_lost_local_worker_costs_only_the_unfinished_tasks(tmp_path):
    def task(i):
        with (tmp_path / str(i)).open("a") as log:
            log.write("x")
        # The first task is still running when all the others have long finished.
        if i == 0 and (tmp_path / "0").read_text() == "x":
            while not (tmp_path / "7").exists():
                time.sleep(0.05)
            time.sleep(1.5)
            os._exit(1)
        return i * i

    assert parallel.run(task, [(i,) for i in range(8)], 2, "") == [i * i for i in range(8)]
    assert [len((tmp_path / str(i)).read_text()) for i in range(8)] == [2, 1, 1, 1, 1, 1, 1, 1]


def test_a_task_that_always_ends_its_worker_is_named():
    def task(i):
        return os._exit(1) if i == 2 else i

    with pytest.raises(ChildProcessError, match="Counting: task 3 of 5 ended its worker"):
        parallel.run(task, [(i,) for i in range(5)], 2, "Counting")


def test_progress_goes_to_standard_error(capsys):
    parallel.run(abs, [(1,), (2,)], 1, "Counting", progress=True)
    assert capsys.readouterr() == ("", "Counting: 1 of 2\n")
    parallel.run(abs, [(1,), (2,)], 1, "Counting")
    assert capsys.readouterr() == ("", "")


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    # With no dashboard a scheduler still serves its status pages, by default on every interface.
    pages = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs=pages,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):  # fmt: skip
        yield client


def test_a_dask_cluster(alone, client):
    with joblib.parallel_config(backend="dask"):
        assert_same(work(None), alone)
    done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == 2 and all(done.values())


def test_posteriors_on_a_dask_cluster_compile_once_for_each_worker(client):
    import pymc as pm

    def count_compiling():
        """Switch the cache off, so that no worker is spared by another."""
        from lindbayes.kernels.blueprint import Blueprint

        os.environ["LINDBAYES_CACHE"], compile_one = "off", Blueprint._compiled
        Blueprint.count = 0

        def counted(self):
            Blueprint.count += 1
            return compile_one(self)

        Blueprint._compiled = counted

    def posteriors():
        data, options = lb.datasets.load("relief_times"), {"seed": 1, "draws": 50, "chains": 2}
        priors = {"alpha": pm.Weibull.dist(2, 3)}
        return [
            lb.study("weibull", [2, 3], [8, 12, 16, 20], "nuts", 2, priors=priors, **options),
            lb.compare(data, "weibull", bayes=True, priors={"weibull": priors}, **options),
        ]

    # Unlike the workers, this process has then added the package's rewrites to PyTensor's.
    import_module("lindbayes.kernels.row_ops")
    client.run(count_compiling)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Pareto k is too high")
        with joblib.parallel_config(backend="dask"):
            tables = posteriors()
        assert_same(tables, posteriors())
    assert not tables[0]["failed"].any() and tables[1]["elpd_loo"].notna().all()
    counts = client.run(lambda: sys.modules["lindbayes.kernels"].Blueprint.count)
    assert list(counts.values()) == [1, 1]


@pytest.mark.parametrize("backend", ["loky", "dask"])
@pytest.mark.quick_cases("dask")
def test_a_worker_lost_midway(backend, request, tmp_path):
    if backend == "dask":
        request.getfixturevalue("client")
    driver, marker = os.getpid(), tmp_path / "lost"

    class Fatal(lb.links.Scale):
        """Ends, without any farewell, the first worker that draws the larger samples."""

        def inverse(self, xp, out, values):
            if os.getpid() != driver and np.size(out) == 37 and not marker.exists():
                marker.touch()
                os._exit(1)
            return super().inverse(xp, out, values)

    family = lb.compose("exponentiated", lb.Family("fatal", ("rate",), (Fatal("rate"),)))
    options = {"sizes": [10, 20, 37, 50], "reps": 21, "seed": 1}
    with joblib.parallel_config(backend=backend, n_jobs=2):
        survived = lb.study(family, [1.0, 2.0], **options)
    assert marker.exists()
    assert_same([survived], [lb.study(family, [1.0, 2.0], **options)])


def _ends_its_worker_once(i, marker):
    if i == 1 and not marker.exists():
        marker.touch()
        os._exit(1)
    return i * i, os.getpid()


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_the_multiprocessing_backend_notices_a_lost_worker(tmp_path):
    tasks = [(i, tmp_path / "lost") for i in range(5)]
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        squares, workers = zip(*parallel.run(_ends_its_worker_once, tasks, None, ""), strict=True)
    assert squares == (0, 1, 4, 9, 16) and (tmp_path / "lost").exists()
    assert os.getpid() not in workers


def test_threads_keep_the_order_and_a_task_starts_none():
    def names():
        return set(parallel.in_threads(lambda _: threading.current_thread().name, range(9)))

    assert list(parallel.in_threads(abs, range(0, -50, -1))) == list(range(50))
    assert parallel.run(names, [()], 1, "Task") == [{threading.current_thread().name}]
