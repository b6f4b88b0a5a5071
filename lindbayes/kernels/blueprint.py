"""Find a graph's kernel in this process or on disk, and compile it only if it is in neither."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock

from lindbayes.kernels import store
from lindbayes.kernels.kernel import Kernel
from lindbayes.kernels.program import Graph
from lindbayes.kernels.tape import Tape, is_all_ours
from lindbayes.maths.backend import Backend, quiet
from lindbayes.maths.homeless import import_pytensor

_MOST_LOADED = 256
_LOADED: OrderedDict[Hashable, Kernel] = OrderedDict()
_LOCK = Lock()


class Blueprint:
    """The code that builds a graph in any backend, and the `parts` whose methods that code calls.

    A graph of the package's own code is named by its record on a `Tape`. A user's link or prior
    could do something under PyTensor that the record misses. So its graph is built once in each
    process, and is then looked up by the LLVM code that it gives.
    """

    def __init__(self, build: Callable[[Backend], Graph], parts: Hashable) -> None:
        self._build, tape = build, Tape()
        self._kernel: Kernel | None = None
        self._key: str | None = None
        self._identity: Hashable = None
        try:
            graph = build(tape)
            tape.record("graph", list(graph.inputs.items()), graph.outputs)
        except Exception:
            # A true fault is raised again when PyTensor builds the graph.
            return
        foreign = tape.foreign_parts if is_all_ours(parts) else [parts, *tape.foreign_parts]
        self._identity = (tape.digest(), *foreign)
        if not foreign:
            self._key = store.key_of(tape.digest())

    def is_compiled(self) -> bool:
        """Tell whether `kernel` will return at once."""
        with _LOCK:
            return self._found() is not None

    def kernel(self) -> Kernel:
        """Give the kernel."""
        with _LOCK:
            return self._found() or self._remembered(self._compiled())

    def _found(self) -> Kernel | None:
        kernel = self._kernel or _LOADED.get(self._identity)
        if kernel is None and self._key is not None:
            kernel = Kernel.from_cache(self._key)
        return kernel and self._remembered(kernel)

    def _remembered(self, kernel: Kernel) -> Kernel:
        self._kernel = kernel
        if self._identity is not None:
            _LOADED[self._identity] = kernel
            _LOADED.move_to_end(self._identity)
        if len(_LOADED) > _MOST_LOADED:
            _LOADED.popitem(last=False)
        return kernel

    def _compiled(self) -> Kernel:
        import_pytensor()
        from lindbayes.kernels.compiler import compiled
        from lindbayes.maths.tensor_backend import PYTENSOR

        return compiled(quiet(lambda: self._build(PYTENSOR)), self._key)
