"""A backend that computes nothing, and writes down what it is asked to compute.

Run on it, the code that builds a graph leaves a record of every operation and constant, in a few
milliseconds and without PyTensor. That record names the graph's kernel. So nobody has to list what
a kernel depends on, and no new feature can be forgotten in such a list.
"""

from __future__ import annotations

import hashlib
import io
import pickle
from collections.abc import Callable, Hashable
from types import EllipsisType, FunctionType, NoneType
from typing import Any, NoReturn

import numpy as np

from lindbayes.kernels.program import Size


class Tape:
    """A namespace `xp`. What it cannot record in full raises a TypeError."""

    differentiates = True

    def __init__(self) -> None:
        self.foreign_parts: list[Hashable] = []
        """The identities of the functions that the record could not look into."""
        self.longest_loop = 0
        """The most steps of any loop."""
        self._record, self._steps = hashlib.sha256(), 0

    def digest(self) -> str:
        """Give a digest of all that is recorded."""
        return self._record.hexdigest()

    def record(self, name: str, /, *arguments: Any, **keywords: Any) -> Symbol:
        """Write down one operation, and give what stands for its result."""
        self._record.update(f"{name}{_text(arguments)}{_text([*keywords.items()])}\n".encode())
        self._steps += 1
        return Symbol(self, self._steps)

    def __getattr__(self, name: str) -> Symbol:
        if name.startswith("_"):
            raise AttributeError(name)
        return self.record("function", name)

    def branch(self, condition: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        return self.record("branch", condition, then(), otherwise())

    def iterate(self, step: Callable[[Any], Any], start: Any, most: int) -> Any:
        self.longest_loop = max(self.longest_loop, most)
        return self.record("iterate", step(self.record("state")), start, most)

    def bisect(self, is_low: Callable[[Any], Any], like: Any, limit: float, steps: int) -> Any:
        self.longest_loop = max(self.longest_loop, steps)
        return self.record("bisect", is_low(self.record("state")), like, limit, steps)

    def foreign(self, identity: Hashable, function: Callable[[Any], Any], value: Any) -> Any:
        self.foreign_parts.append(identity)
        return self.record("foreign", value)


def _recorded(name: str) -> Callable[..., Symbol]:
    return lambda self, *arguments, **keywords: self.tape.record(name, self, *arguments, **keywords)


class Symbol:
    """The result of a step. Nothing can be learnt of it, so no choice can depend on it unseen."""

    __array_ufunc__ = None  # NumPy's operators then give way to these.

    def __init__(self, tape: Tape, step: int) -> None:
        self.tape, self.step = tape, step

    def __getattr__(self, name: str) -> Symbol:
        if name.startswith("_"):
            raise AttributeError(name)
        # These are plain Python values in PyTensor, which code may compare with ==.
        if name in ("ndim", "dtype", "type", "broadcastable", "owner", "name"):
            self._refuse()
        return self.tape.record("attribute", self, name)

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("A recorded value has no content, shape or type.")

    __bool__ = __iter__ = __array__ = _refuse


_BINARY = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or", "xor")
_OTHERS = ("lt", "le", "gt", "ge", "neg", "abs", "invert", "getitem", "call")
for _name in (*_BINARY, *(f"r{name}" for name in _BINARY), *_OTHERS):
    setattr(Symbol, f"__{_name}__", _recorded(_name))


def _text(value: Any) -> str:
    """Write out an argument, to the last bit and with its type."""
    if isinstance(value, Symbol):
        return f"#{value.step}"
    if type(value) in (bool, int, float, str, NoneType, EllipsisType, Size):
        return repr(value)
    if type(value) in (tuple, list):
        return f"{type(value).__name__}({','.join(map(_text, value))})"
    if type(value) is slice:
        return f"slice{_text((value.start, value.stop, value.step))}"
    if (type(value) is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biuf":
        return f"{type(value).__name__}({value.dtype},{value.shape},{value.tobytes().hex()})"
    raise TypeError(f"A {type(value).__name__} cannot be recorded.")


def is_all_ours(whole: Any) -> bool:
    """Tell whether every class and function within an object is the package's or a library's."""
    packages = set()

    class Walker(pickle.Pickler):
        def persistent_id(self, part: Any) -> str | None:
            if not isinstance(part, type | FunctionType):
                return None
            packages.add(str(part.__module__).partition(".")[0])
            return "code"

    try:
        Walker(io.BytesIO()).dump(whole)
    except (pickle.PicklingError, TypeError):
        return False
    return packages <= {"lindbayes", "builtins", "copyreg", "numpy"}
