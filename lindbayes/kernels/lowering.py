"""Write the operations of a PyTensor graph as steps on single elements."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from functools import singledispatchmethod
from itertools import product
from typing import Any

import numpy as np
import pytensor.scalar as ps
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.scalar.basic import BinaryBitOp, ScalarInnerGraphOp, UnaryBitOp
from pytensor.tensor import subtensor
from pytensor.tensor.basic import Alloc, ScalarFromTensor
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.math import Dot
from pytensor.tensor.shape import Shape as ShapeOp
from pytensor.tensor.shape import SpecifyShape

from lindbayes.kernels.program import Buffer, Call, Shape, Size, counters, loops_of
from lindbayes.kernels.views import NoRule, View, common_shape, write
from lindbayes.maths.backend import Array, quiet
from lindbayes.maths.uncompiled import node_function


class Lowering:
    """Each rule takes an operation, its node, and gives a view of the node's one output."""

    def __init__(self, inputs: Mapping[Any, Buffer]) -> None:
        self.constants: dict[Buffer, Array] = {}
        """The arrays that are part of the graph."""
        self.views_of = {variable: View.of(buffer) for variable, buffer in inputs.items()}
        self._values: dict[Any, Array] = {}
        self._computed: dict[tuple[Shape, Any], Buffer] = {}

    def buffers(self, outputs: Sequence[Any]) -> list[Buffer]:
        """Give a new buffer for each output, with the steps that fill it."""
        views = self.lowered(outputs)
        buffers = [Buffer(view.shape) for view in views]
        for buffer, view in zip(buffers, views, strict=True):
            write(View.of(buffer), view)
        return buffers

    def lowered(self, outputs: Sequence[Any]) -> list[View]:
        for node in toposort(outputs, blockers=list(self.views_of)):
            if isinstance(node.op, OpFromGraph):
                inner = copy(self)
                operands = map(self._view, node.inputs)
                inner.views_of = dict(zip(node.op.inner_inputs, operands, strict=True))
                views = inner.lowered(node.op.inner_outputs)
            else:
                try:
                    views = [self._rule(node.op, node)]
                except NoRule:
                    views = [self._constant(self._value(output)) for output in node.outputs]
            self.views_of.update(zip(node.outputs, views, strict=True))
        return [self._view(output) for output in outputs]

    def _view(self, variable: Any) -> View:
        if variable not in self.views_of:
            self.views_of[variable] = self._constant(self._value(variable))
        return self.views_of[variable]

    @quiet
    def _value(self, variable: Any) -> Array:
        """Evaluate what does not depend on the inputs' values."""
        if isinstance(variable, Constant):
            return variable.data
        if isinstance(variable, SharedVariable):
            return variable.get_value()
        if (node := variable.owner) is None:
            raise NoRule
        if isinstance(node.op, ShapeOp):
            shape = self._view(node.inputs[0]).shape
            if any(isinstance(length, Size) for length in shape):
                raise NoRule
            return np.array(shape, dtype=int)
        if variable not in self._values:
            results = node_function(node)(*map(self._value, node.inputs))
            self._values.update(zip(node.outputs, results, strict=True))
        return self._values[variable]

    def _constant(self, value: Array) -> View:
        value = np.asarray(value, dtype=float)
        if value.size == 1:
            return View(value.shape, lambda index: float(value.item()))
        buffer = Buffer(value.shape)
        self.constants[buffer] = value
        return View.of(buffer)

    def _once(self, view: View) -> View:
        """Compute each element once, however often it is read or the graph repeats it."""
        key = loops_of(view.shape), view.at(counters(view.shape))
        if key not in self._computed:
            self._computed[key] = Buffer(key[0])
            write(View.of(self._computed[key]), view.squeezed())
        return View.of(self._computed[key]).unsqueezed(view.shape)

    @singledispatchmethod
    def _rule(self, op: Any, node: Any) -> View:
        raise NoRule

    @_rule.register(ViewOp)
    @_rule.register(SpecifyShape)
    @_rule.register(ScalarFromTensor)
    def _unchanged(self, op: Any, node: Any) -> View:
        return self._view(node.inputs[0])

    @_rule.register(CheckAndRaise)
    def _checked(self, op: Any, node: Any) -> View:
        if not all(self._value(condition) for condition in node.inputs[1:]):
            raise NoRule
        return self._view(node.inputs[0])

    @_rule.register(Alloc)
    def _repeated(self, op: Any, node: Any) -> View:
        shape = tuple(int(self._value(length)) for length in node.inputs[1:])
        return self._view(node.inputs[0]).broadcast_to(shape)

    @_rule.register(DimShuffle)
    def _shuffled(self, op: Any, node: Any) -> View:
        return self._view(node.inputs[0]).shuffled(op.new_order)

    @_rule.register(Elemwise)
    def _elementwise(self, op: Any, node: Any) -> View:
        function, views = op.scalar_op, [self._view(operand) for operand in node.inputs]
        shape, dtype = common_shape(views), node.outputs[0].dtype
        views = [view.broadcast_to(shape) for view in views]
        # A gradient starts from a `second` of the result, which must not make it wait for that.
        if isinstance(function, ps.Second | ps.Identity):
            return views[-1]
        if isinstance(function, ps.Cast):
            if dtype.startswith("float") or node.inputs[0].dtype == "bool":
                return views[0]
            raise NoRule
        on_bits = isinstance(function, UnaryBitOp | BinaryBitOp) and dtype != "bool"
        # An inner graph's types are fixed, and here every value is a float.
        on_others = isinstance(function, ScalarInnerGraphOp) and any(
            operand.dtype != "float64" for operand in node.inputs
        )
        if on_bits or on_others or len(node.outputs) > 1:
            raise NoRule
        return self._once(_called(function, views))

    @_rule.register(CAReduce)
    def _reduced(self, op: Any, node: Any) -> View:
        if op.scalar_op not in (ps.add, ps.maximum):
            raise NoRule
        view = self._view(node.inputs[0])
        every = range(len(view.shape))
        return self._folded(op.scalar_op, view, every if op.axis is None else op.axis)

    def _folded(self, combine: Any, view: View, axes: Sequence[int]) -> View:
        kept = [axis for axis in range(len(view.shape)) if axis not in axes]
        shape = tuple(1 if axis in axes else n for axis, n in enumerate(view.shape))
        if shape == view.shape:
            return view.shuffled(kept)
        total = View.of(Buffer(shape, combine))
        write(total.broadcast_to(view.shape), view)
        return total.shuffled(kept)

    @_rule.register(Dot)
    def _product(self, op: Any, node: Any) -> View:
        """Unroll the short axes beside a long one, so that the product joins that axis's loop."""
        left, right = (self._view(operand) for operand in node.inputs)
        (height, inner), width = left.shape, right.shape[1]
        factors = left.shuffled([0, 1, "x"]), right.shuffled(["x", 0, 1])
        terms = _called(ps.mul, [factor.broadcast_to((height, inner, width)) for factor in factors])
        if isinstance(inner, Size) and isinstance(height, int) and isinstance(width, int):
            total = View.of(Buffer((height, width), ps.add))
            for i, j in product(range(height), range(width)):
                write(
                    total.select([i, j]).broadcast_to((inner,)), terms.select([i, slice(None), j])
                )
            return total
        if isinstance(inner, int) and (isinstance(height, Size) or isinstance(width, Size)):
            parts = [terms.select([slice(None), k]) for k in range(inner)]
            return self._once(_called(ps.add, parts))
        return self._folded(ps.add, terms, [1])

    @_rule.register(subtensor.Subtensor)
    @_rule.register(subtensor.AdvancedSubtensor)
    def _selected(self, op: Any, node: Any) -> View:
        return self._view(node.inputs[0]).select(self._keys(op, node.inputs[1:]))

    @_rule.register(subtensor.IncSubtensor)
    @_rule.register(subtensor.AdvancedIncSubtensor)
    def _increased(self, op: Any, node: Any) -> View:
        if op.set_instead_of_inc or getattr(op, "ignore_duplicates", False):
            raise NoRule
        base, addend = (self._view(operand) for operand in node.inputs[:2])
        total = View.of(Buffer(base.shape, ps.add))
        if base.at(counters(base.shape)) != 0.0:
            write(total, base)
        write(total.select(self._keys(op, node.inputs[2:])), addend)
        return total

    def _keys(self, op: Any, variables: Sequence[Any]) -> list[int | slice | View]:
        keys: list[int | slice | View] = []
        for key in subtensor.indices_from_subtensor(variables, op.idx_list):
            if isinstance(key, slice):
                ends = (key.start, key.stop, key.step)
                keys.append(slice(*(end if end is None else int(self._value(end)) for end in ends)))
            elif key.type.dtype == "bool" or key.ndim > 1:
                raise NoRule
            else:
                view = self._view(key)
                position = view.at(counters(view.shape))
                keys.append(int(position) if isinstance(position, float) and not key.ndim else view)
        # Beside a vector, NumPy would broadcast the other positions against it.
        positions = [key for key in keys if not isinstance(key, slice)]
        if len(positions) > 1 and any(isinstance(key, View) and key.shape for key in positions):
            raise NoRule
        return keys


def _called(function: Any, views: Sequence[View]) -> View:
    return View(views[0].shape, lambda index: Call(function, tuple(v.at(index) for v in views)))
