"""Compile a PyTensor graph into one machine function of fused loops, and run NUTS on it.

PyTensor's own Numba backend compiles a function for each node. For a posterior's graph of a
thousand or more small nodes that takes a minute, and it passes over the rows several times.

The rest of the package uses only the names below.
"""

from lindbayes.kernels.kernel import Kernel
from lindbayes.kernels.nutpie_adapter import run_chains
from lindbayes.kernels.program import Size
from lindbayes.kernels.row_ops import elementwise, written_out
from lindbayes.kernels.target import Target

__all__ = ["Kernel", "Size", "Target", "elementwise", "run_chains", "written_out"]
