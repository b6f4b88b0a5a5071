"""Run nutpie's NUTS on a `Target`. Only this file knows of nutpie.

nutpie has no public way to take a C function, so the quick route fills in the private fields of
its compiled model. The public route calls the same function through Python: it gives the same
draws, and is several times slower.
"""

import inspect
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from lindbayes.kernels.target import Target, callbacks
from lindbayes.maths.backend import Array, Floats

type Start = Callable[[int], Floats]

_POINT = "point"
_STATS = "diverging energy logp depth n_steps step_size maxdepth_reached mean_tree_accept"
# Another calling convention would crash the process, where a renamed field only raises.
_QUICK_VERSIONS = ("0.16.",)


def run_chains(
    target: Target, start: Start, advance: Callable[[int], None], *, tune: int, **settings: Any
) -> tuple[Floats, dict[str, Array]]:
    """Give the draws as (chains, draws, size), and nutpie's statistics as (chains, draws).

    `start` gives a first point for a seed, and `advance` is told how many draws are done. The
    `settings` are those of ``nutpie.sample``.
    """
    import nutpie

    if nutpie.__version__.startswith(_QUICK_VERSIONS):
        with suppress(ImportError, AttributeError, TypeError, KeyError):
            trace = _sample(_quick_model(target, start), advance, tune, settings, raw=True)
            return _from_arrow(trace, tune, target.size)
    warnings.warn(
        f"lindbayes cannot call nutpie {nutpie.__version__} directly, so sampling is slower. The "
        "draws are as good. For full speed, upgrade lindbayes or install nutpie 0.16.",
        stacklevel=2,
    )
    tree = _sample(_public_model(target, start), advance, tune, settings, raw=False)
    stats = {name: tree["sample_stats"][name].values for name in _STATS.split()}
    return tree["posterior"][_POINT].values, stats


def _sample(
    model: Any, advance: Callable[[int], None], tune: int, settings: dict[str, Any], raw: bool
) -> Any:
    import nutpie

    done = 0

    def count(chains: list[Any]) -> None:
        nonlocal done
        done = sum(chain.finished_draws for chain in chains)

    options = settings | ({"return_raw_trace": True} if raw else {})
    # Not every version reports progress, and sampling can do without.
    if "progress_callback" in inspect.signature(nutpie.sample).parameters:
        options["progress_callback"] = count
    running = nutpie.sample(model, tune=tune, progress_bar=False, blocking=False, **options)
    try:
        while True:
            advance(done)
            with suppress(TimeoutError):
                return running.wait(timeout=0.2)
    except BaseException:
        running.cancel()
        raise


def _quick_model(target: Target, start: Start) -> Any:
    from nutpie.compile_pymc import CompiledPyMCModel

    size = target.size
    return CompiledPyMCModel(
        compiled_logp_func=callbacks().log_density,
        compiled_expand_func=callbacks().copy,
        initial_point_func=start,
        user_data=target.table,
        logp_func=target,
        shared_data={},
        shared_var_keys={},
        expand_func=None,
        n_expanded=size,
        shape_info=([_POINT], [slice(0, size)], [(size,)]),
        dims={},
        _n_dim=size,
        _shapes={_POINT: (size,)},
        _coords={},
    )


def _from_arrow(trace: Any, tune: int, size: int) -> tuple[Floats, dict[str, Array]]:
    """Read a raw trace. nutpie's own conversion would take a tenth of a small model's time."""
    import pyarrow

    def by_chain(batches: Any, name: str) -> Array:
        columns = [pyarrow.array(batch.column(name))[tune:] for batch in batches]
        return np.array([np.asarray(c.flatten() if name == _POINT else c) for c in columns])

    drawn, records = trace.get_arrow_trace()
    points = by_chain(drawn, _POINT).reshape(len(drawn), -1, size)
    return points, {name: by_chain(records, name) for name in _STATS.split()}


def _public_model(target: Target, start: Start) -> Any:
    from nutpie.compiled_pyfunc import from_pyfunc

    return from_pyfunc(
        target.size,
        lambda: target,
        lambda *seeds: lambda point: {_POINT: point.copy()},
        [np.dtype(float)],
        [(target.size,)],
        [_POINT],
        make_initial_point_fn=start,
    )
