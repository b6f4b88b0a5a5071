"""Compile a PyTensor graph into one machine function of fused loops, and run NUTS on it.

PyTensor's own Numba backend compiles a function for each node. For a posterior's graph of a
thousand or more small nodes that takes a minute, and it passes over the rows several times.

The rest of the package uses only the names below.
"""

from typing import TYPE_CHECKING, Any

from lindbayes.kernels.blueprint import Blueprint
from lindbayes.kernels.kernel import Kernel
from lindbayes.kernels.lanes import lane_order
from lindbayes.kernels.nutpie_adapter import run_chains
from lindbayes.kernels.program import Graph, Size
from lindbayes.kernels.target import Target

__all__ = [
    "Blueprint",
    "Graph",
    "Kernel",
    "Size",
    "Target",
    "elementwise",
    "elementwise_root",
    "lane_order",
    "needs_a_loop",
    "run_chains",
    "written_out",
]

if TYPE_CHECKING:
    from lindbayes.kernels.row_ops import elementwise, elementwise_root, needs_a_loop, written_out
else:

    def __getattr__(name: str) -> Any:
        """Import PyTensor only for the names that need it, as a kept kernel does not."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from lindbayes.kernels import row_ops

        return getattr(row_ops, name)
