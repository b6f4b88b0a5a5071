"""Evaluate a small PyTensor graph with NumPy, without waiting for a compiler."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pytensor
from pytensor.compile.mode import Mode
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import Elemwise
from scipy import special

from lindbayes.maths.backend import Array

NO_COMPILER = Mode(linker="py", optimizer=None)


def numpy_function(variable: Any, output: Any) -> Callable[[Array], Array]:
    """Give `output` as a function of `variable`.

    PyTensor's own Python mode loops over elements, so here each step that has a ufunc uses it,
    and what does not depend on the variable is computed once.
    """
    constants: dict[Any, Array] = {}
    steps, varying = [], {variable}
    for node in toposort([output], blockers=[variable]):
        if varying.isdisjoint(node.inputs):
            continue
        varying.update(node.outputs)
        steps.append((node, node_function(node)))
        for operand in set(node.inputs) - varying:
            constants[operand] = operand.data if isinstance(operand, Constant) else _value(operand)
    if output not in varying:
        constants[output] = _value(output)

    def evaluate(value: Array) -> Array:
        values = constants | {variable: value}
        with np.errstate(all="ignore"):
            for node, step in steps:
                results = step(*(values[operand] for operand in node.inputs))
                values.update(zip(node.outputs, results, strict=True))
        return values[output]

    return evaluate


def _value(constant: Any) -> Array:
    return constant.eval(mode=NO_COMPILER)


def node_function(node: Any) -> Callable[..., list[Array]]:
    """Give a node's outputs as a function of its inputs."""
    spec = getattr(node.op.scalar_op, "nfunc_spec", None) if isinstance(node.op, Elemwise) else None
    module = special if spec and spec[0].startswith("scipy.special") else np
    if spec and (ufunc := getattr(module, spec[0].rpartition(".")[2], None)):
        # NumPy's reciprocal of an integer is an integer.
        kind = float if node.outputs[0].dtype.startswith("float") else None

        def step(*inputs: Array) -> list[Array]:
            arrays = [np.asarray(operand, kind) for operand in inputs]
            return [ufunc(*arrays) if len(arrays) == spec[1] else reduce(ufunc, arrays)]

        return step
    inputs = [operand.type() for operand in node.inputs]
    outputs = node.op.make_node(*inputs).outputs
    return pytensor.function(inputs, outputs, mode=NO_COMPILER, on_unused_input="ignore")
