"""Tensors as rules that give an element for an index, so that rearranging one copies nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from lindbayes.kernels.program import (
    Buffer,
    Counter,
    Element,
    Index,
    Load,
    Position,
    Shape,
    Shifted,
    Size,
    Step,
    counters,
    loops_of,
)


class NoRule(Exception):
    """An operation cannot be written as loops."""


class View(NamedTuple):
    """A tensor."""

    shape: Shape
    at: Callable[[Index], Element]

    @classmethod
    def of(cls, buffer: Buffer) -> View:
        """Read a buffer as it is laid out."""
        return cls(buffer.shape, lambda index: Load(buffer, index))

    def broadcast_to(self, shape: Shape) -> View:
        """Broadcast to a shape."""

        def at(index: Index) -> Element:
            own = zip(self.shape, index[len(index) - len(self.shape) :], strict=True)
            return self.at(tuple(0 if n == 1 else i for n, i in own))

        return View(shape, at)

    def shuffled(self, order: Sequence[int | str]) -> View:
        """Permute, drop and add axes, as PyTensor's ``dimshuffle`` does."""
        axes = range(len(self.shape))
        return View(
            tuple(self.shape[axis] if isinstance(axis, int) else 1 for axis in order),
            lambda index: self.at(tuple(index[order.index(a)] if a in order else 0 for a in axes)),
        )

    def squeezed(self) -> View:
        """Drop the axes of length 1."""
        return self.shuffled([axis for axis, n in enumerate(self.shape) if n != 1])

    def unsqueezed(self, shape: Shape) -> View:
        """Put back the axes of length 1 that `shape` has."""
        return self.shuffled([i.depth if isinstance(i, Counter) else "x" for i in counters(shape)])

    def select(self, keys: Sequence[int | slice | View]) -> View:
        """Index by integers, slices, and at most one scalar or vector from the kernel's inputs."""
        keys = [*keys, *[slice(None)] * (len(self.shape) - len(keys))]
        parts = [_axis(key, n) for key, n in zip(keys, self.shape, strict=True)]

        def at(index: Index) -> Element:
            rest = iter(index)
            return self.at(tuple(move(*(next(rest) for _ in shape)) for shape, move in parts))

        return View(tuple(n for shape, _ in parts for n in shape), at)


def common_shape(views: Iterable[View]) -> Shape:
    """Give the shape to which views of one dimension broadcast."""
    lengths = zip(*(view.shape for view in views), strict=True)
    return tuple(next((n for n in axis if n != 1), 1) for axis in lengths)


def write(target: View, source: View) -> None:
    """Add the step that puts each element of `source` into the buffer behind `target`."""
    index = counters(target.shape)
    place = target.at(index)
    assert isinstance(place, Load)
    value = source.broadcast_to(target.shape).at(index)
    place.buffer.steps.append(Step(loops_of(target.shape), place, value))


def _axis(key: int | slice | View, length: int | Size) -> tuple[Shape, Callable[..., Any]]:
    """Give the axes that a key leaves of one, and the map from their index to its own."""
    if isinstance(key, View):
        # Nothing checks a position at run time, so it must come from the kernel's caller.
        first = key.at(counters(key.shape))
        if not isinstance(first, Load) or first.buffer.steps:
            raise NoRule
        return key.shape, lambda *index: key.at(index)
    if key == slice(None):
        return (length,), lambda i: i
    if isinstance(length, Size):
        raise NoRule
    taken = range(length)[key]
    if isinstance(taken, int):
        return (), lambda: taken
    if taken.step != 1:
        raise NoRule
    return (len(taken),), lambda i: _shifted(i, taken.start)


def _shifted(position: Position, by: int) -> Position:
    if isinstance(position, int):
        return position + by
    return Shifted(position, by) if by else position
