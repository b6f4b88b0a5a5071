"""Run independent tasks through joblib, with seeds that do not depend on who runs them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np


def spawn(seed: Any, count: int) -> list[np.random.SeedSequence]:
    """Give independent seeds, one for each task."""
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    if not isinstance(seed, np.random.SeedSequence):
        seed = np.random.SeedSequence(seed)
    return [
        np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, task))
        for task in range(count)
    ]


def run[T](
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    title: str,
    progress: bool | None = None,
) -> list[T]:
    """Call `function` on each task's arguments, and return the results in order.

    With ``n_jobs=None``, an enclosing ``joblib.parallel_config`` decides.
    """
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    calls = (delayed(function)(*task) for task in tasks)
    streams = effective_n_jobs(n_jobs) == 1 or get_active_backend()[0].supports_return_generator
    results = []
    with progress_bar(title, len(tasks), progress) as advance:
        for result in Parallel(n_jobs, return_as="generator" if streams else "list")(calls):
            results.append(result)
            advance(len(results))
    return results


@contextmanager
def progress_bar(title: str, total: int, show: bool | None) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the amount done, and shows it on standard error.

    With ``show=None`` the display starts once the work has taken two seconds. A terminal or a
    notebook gets a bar; a log gets a line now and then.
    """
    from time import monotonic

    due, bar = monotonic() + (0 if show else 2), None

    def advance(done: int) -> None:
        nonlocal due, bar
        if show is False or (bar is None and monotonic() < due):
            return
        if bar is None:
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            console = Console(stderr=True)
            if not (console.is_terminal or console.is_jupyter):
                console.out(f"{title}: {done} of {total}", highlight=False)
                due = monotonic() + 5
                return
            bar = Progress(console=console, transient=True, redirect_stdout=False)
            bar.add_task(escape(title), total=total)
            bar.start()
        bar.update(bar.task_ids[0], completed=done)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.stop()
