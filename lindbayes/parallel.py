"""Run independent tasks through joblib, with seeds that do not depend on who runs them."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache, partial
from typing import Any

import numpy as np

from lindbayes.messages import message_of
from lindbayes.progress import hidden, progress_bar

_IN_TASK = ContextVar("in_task", default=False)
# A task that led the queue at this many losses of a worker is run alone, to see if it is the cause.
_LOSSES_BEFORE_ALONE = 2
# More would only wait for Python's lock.
_MOST_THREADS = 4


class WorkerLostError(ChildProcessError, RuntimeError):
    """One task ends whichever worker runs it."""


def whole_seed(seed: Any) -> int:
    """Give a seed as a number, which every task can use afresh."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**63))
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"seed must be a whole number of at least 0, or None; got {seed!r}.")
    return int(seed)


def spawn(seed: Any, count: int) -> list[np.random.SeedSequence]:
    """Give independent seeds, one for each task."""
    return np.random.SeedSequence(whole_seed(seed)).spawn(count)


def reason(error: Exception) -> str:
    """Word an error that ended one task of many."""
    return (
        message_of(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    )


def run[T](
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    title: str,
    progress: bool | None = None,
) -> list[T]:
    """Call `function` on each task's arguments, and return the results in order.

    With ``n_jobs=None``, an enclosing ``joblib.parallel_config`` decides. Work that a task
    starts stays in that task. If a worker is lost, the unfinished tasks are run again.
    """
    if _IN_TASK.get():
        return [function(*task) for task in tasks]
    # Bound arguments travel with their call. Dask would keep loose ones on a single worker,
    # and lose them with it.
    calls = {i: partial(_as_task, i, function, task) for i, task in enumerate(tasks)}
    results: dict[int, T] = {}
    losses: Counter[int] = Counter()
    with progress_bar(title, len(tasks), progress) as advance, _one_thread():
        while waiting := [i for i in calls if i not in results]:
            alone = losses[waiting[0]] >= _LOSSES_BEFORE_ALONE
            chosen = waiting[:1] if alone else waiting
            try:
                for i, result in _dispatch([calls[i] for i in chosen], n_jobs):
                    results[i] = result
                    advance(len(results))
            except BrokenExecutor as error:
                if not _is_lost_worker(error):
                    raise
                if alone:
                    raise WorkerLostError(
                        f"{title}: task {waiting[0] + 1} of {len(tasks)} ended its worker process "
                        "even when it ran alone. It may need more memory than there is, or crash "
                        "in compiled code."
                    ) from error
                losses.update([i for i in waiting if i not in results][:1])
    return [results[i] for i in calls]


def in_threads[S, T](function: Callable[[S], T], items: Sequence[S]) -> Iterator[T]:
    """Map a function that spends its time in NumPy. A task of `run` keeps to its one thread."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    count = min(cores, len(items), _MOST_THREADS)
    with _one_thread():
        if count <= 1 or _IN_TASK.get():
            yield from map(function, items)
            return
        pool = ThreadPoolExecutor(count)
        try:
            yield from pool.map(function, items)
        finally:
            pool.shutdown(cancel_futures=True)


def _is_lost_worker(error: BrokenExecutor) -> bool:
    """Tell a process that died from a task that could not be unpickled, which no retry mends."""
    from concurrent.futures.process import BrokenProcessPool

    from joblib.externals.loky.process_executor import TerminatedWorkerError

    return isinstance(error, TerminatedWorkerError) or (
        type(error) is BrokenProcessPool and error.__cause__ is None
    )


def _dispatch[T](calls: Sequence[Callable[[], T]], n_jobs: int | None) -> Iterable[T]:
    if n_jobs in (None, 1) and "joblib" not in sys.modules:
        # Nothing can have configured joblib, so a short run need not wait for its import.
        return (call() for call in calls)
    from joblib import Parallel, effective_n_jobs
    from joblib.parallel import MultiprocessingBackend, get_active_backend

    backend = get_active_backend()[0]
    if isinstance(backend, MultiprocessingBackend) and (count := effective_n_jobs(n_jobs)) > 1:
        return _in_processes(calls, count)
    streams = backend.supports_return_generator
    # One at a time and as they finish, so that no finished task is lost with a worker.
    workers = Parallel(n_jobs, return_as="generator_unordered" if streams else "list", batch_size=1)
    return workers((call, (), {}) for call in calls)


def _in_processes[T](calls: Sequence[Callable[[], T]], count: int) -> Iterator[T]:
    """Start workers as joblib's multiprocessing pool does, which waits for ever for a lost one."""
    from concurrent.futures import ProcessPoolExecutor, as_completed

    pool = ProcessPoolExecutor(min(count, len(calls)))
    try:
        yield from (done.result() for done in as_completed([pool.submit(call) for call in calls]))
    finally:
        pool.shutdown(cancel_futures=True)


def _as_task[T](
    index: int, function: Callable[..., T], arguments: tuple[Any, ...]
) -> tuple[int, T]:
    token = _IN_TASK.set(True)
    try:
        with _one_thread(), hidden():
            return index, function(*arguments)
    finally:
        _IN_TASK.reset(token)


def _one_thread() -> Any:
    """Hold BLAS to one thread: how it rounds a long sum depends on how many share it."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
