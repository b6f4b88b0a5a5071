"""A compiled graph, and the table of addresses by which it is called."""

from __future__ import annotations

import ctypes
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lindbayes.kernels import store
from lindbayes.kernels.machine import Function, MachineCode
from lindbayes.kernels.program import Shape, Size
from lindbayes.maths.backend import Array, Floats

NAME = "kernel"
PROTOTYPE = ctypes.CFUNCTYPE(None, ctypes.POINTER(ctypes.c_ssize_t))


class Layout(NamedTuple):
    """What a kernel's table points to, in its order; and the loops that it runs."""

    outputs: Sequence[Shape]
    inputs: Sequence[Shape]
    constants: Sequence[Floats] = ()
    """The arrays that are part of the graph."""
    nests: Sequence[Shape] = ()
    """The lengths of each nest of fused loops."""

    @property
    def sizes(self) -> list[Size]:
        """The lengths that end the table."""
        return list(dict.fromkeys(n for shape in self.inputs for n in shape if isinstance(n, Size)))

    def as_json(self) -> str:
        """Write it in one line, with each `Size` as its name."""
        plain = self._replace(constants=[array.tolist() for array in self.constants])
        return json.dumps(plain, default=lambda n: n.name if isinstance(n, Size) else int(n))

    @classmethod
    def from_json(cls, text: bytes) -> Layout:
        """Undo `as_json`."""

        def shapes(lists: Any) -> list[Shape]:
            return [tuple(Size(n) if isinstance(n, str) else n for n in shape) for shape in lists]

        outputs, inputs, constants, nests = json.loads(text)
        return cls(shapes(outputs), shapes(inputs), list(map(np.array, constants)), shapes(nests))


class Arguments(NamedTuple):
    """What a kernel is called with."""

    table: Array
    """The addresses of the outputs, the inputs and the graph's own arrays; then the sizes."""
    arrays: list[Array]
    """What those addresses point to, which must outlive the call."""


class Kernel:
    """A C function of a table, which threads may share if each has outputs of its own."""

    def __init__(self, layout: Layout, address: int, owner: object) -> None:
        self.layout, self.address = layout, address
        self._owner = owner  # The address is valid while this lives.

    @classmethod
    def of(cls, layout: Layout, code: MachineCode, key: str) -> Kernel:
        """Load new machine code, and keep it under a key if another process could run it."""
        if code.is_portable:
            store.write(key, layout.as_json().encode() + b"\n" + code.as_bytes())
        return cls._loaded(layout, code)

    @classmethod
    def from_cache(cls, key: str) -> Kernel | None:
        """Load the kernel that is kept under a key, if there is one."""
        if (kept := store.read(key)) is None:
            return None
        layout, _, code = kept.partition(b"\n")
        return cls._loaded(Layout.from_json(layout), MachineCode.from_bytes(code))

    @classmethod
    def _loaded(cls, layout: Layout, code: MachineCode) -> Kernel:
        function = Function(code, NAME)
        return cls(layout, function.address, function)

    @property
    def nests(self) -> Sequence[Shape]:
        """The fused loops: none, if PyTensor does the work."""
        return self.layout.nests

    def arguments(self, inputs: Sequence[Array]) -> Arguments:
        """Lay out some inputs, and new outputs. An input that indexes must be within bounds."""
        layout, arrays = (
            self.layout,
            [np.asarray(value, dtype=float, order="C") for value in inputs],
        )
        sizes: dict[Size, int] = {}
        for shape, array in zip(layout.inputs, arrays, strict=True):
            wanted = tuple(
                sizes.setdefault(n, found) if isinstance(n, Size) else n
                for n, found in zip(shape, array.shape, strict=True)
            )
            if wanted != array.shape:
                raise ValueError(f"An input has the shape {array.shape}, not {wanted}.")
        results = [np.full(lengths(shape, sizes), np.nan) for shape in layout.outputs]
        arrays = [*results, *arrays, *map(np.ascontiguousarray, layout.constants)]
        table = [*(array.ctypes.data for array in arrays), *(sizes[n] for n in layout.sizes)]
        return Arguments(np.array(table, dtype=np.intp), arrays)

    def __call__(self, *inputs: Array) -> list[Array]:
        """Give the outputs."""
        table, arrays = self.arguments(inputs)
        PROTOTYPE(self.address)(np.ctypeslib.as_ctypes(table))
        return arrays[: len(self.layout.outputs)]


def lengths(shape: Shape, sizes: Mapping[Size, int]) -> list[int]:
    """Put in the value of each `Size`."""
    return [sizes[n] if isinstance(n, Size) else n for n in shape]
