"""Translate LLVM code for this processor, and load the result into this process."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from llvmlite import binding, ir

FLOAT, INTEGER = ir.DoubleType(), ir.IntType(8 * ctypes.sizeof(ctypes.c_void_p))
_BYTES = ir.IntType(8).as_pointer()

SCIPY = "scipy:"
"""What precedes the name of one of SciPy's C functions, where the code calls it."""
THIS_PROCESS = "process:"
"""What precedes the name of a function that another process would not have."""


class MachineCode(NamedTuple):
    """An object file, with the names of the functions that it calls."""

    calls: Sequence[str]
    content: bytes

    @classmethod
    def of(cls, module: ir.Module) -> MachineCode:
        """Optimise and translate a module."""
        machine, context = _target_machine(), binding.create_context()
        with binding.parse_assembly(str(module), context) as parsed:
            parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
            parsed.verify()
            options = binding.create_pipeline_tuning_options(speed_level=2)
            # The long loops are written as vectors already.
            options.loop_vectorization = options.slp_vectorization = False
            passes = binding.create_pass_builder(machine, options)
            passes.getModulePassManager().run(parsed, passes)
            calls = [function.name for function in module.functions if function.is_declaration]
            return cls(calls, machine.emit_object(parsed))

    def as_bytes(self) -> bytes:
        """Write it for the cache."""
        return " ".join(self.calls).encode() + b"\n" + self.content

    @classmethod
    def from_bytes(cls, kept: bytes) -> MachineCode:
        """Undo `as_bytes`."""
        calls, _, content = kept.partition(b"\n")
        return cls(calls.decode().split(), content)

    @property
    def is_portable(self) -> bool:
        """Whether another process can run it."""
        return not any(name.startswith(THIS_PROCESS) for name in self.calls)


class Function:
    """A C function in this process. Its `address` is valid for as long as this object lives."""

    def __init__(self, code: MachineCode, name: str) -> None:
        for called in code.calls:
            if called.startswith(SCIPY):
                binding.add_symbol(called, scipy_functions()[called.removeprefix(SCIPY)].address)
        nothing = binding.parse_assembly("")
        self._engine = binding.create_mcjit_compiler(nothing, _target_machine())
        self._engine.add_object_file(binding.ObjectFileRef.from_data(code.content))
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(name)


class ScipyFunction(NamedTuple):
    """A C function of some floats and a flag, which Cython adds and ignores."""

    address: int
    arguments: int


@cache
def scipy_functions() -> dict[str, ScipyFunction]:
    """Find the special functions that SciPy offers to compiled code, in their real versions."""
    from scipy.special import cython_special

    def of_python(name: str, *types: Any) -> Any:
        return ctypes.PYFUNCTYPE(*types)((name, ctypes.pythonapi))

    signature_of = of_python("PyCapsule_GetName", ctypes.c_char_p, ctypes.py_object)
    pointer_of = of_python(
        "PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p
    )
    found = {}
    for name, capsule in cython_special.__pyx_capi__.items():
        signature = signature_of(capsule)
        count = signature.count(b",")
        if signature == b"double (" + b"double, " * count + b"int __pyx_skip_dispatch)":
            plain = name.removeprefix("__pyx_fuse_").lstrip("0123456789_")
            found[plain] = ScipyFunction(pointer_of(capsule, signature), count)
    return found


def declared(module: ir.Module, name: str, result: Any, arguments: Sequence[Any]) -> ir.Function:
    """Give a module's function of this name, and declare it if it is new."""
    return module.globals.get(name) or ir.Function(module, ir.FunctionType(result, arguments), name)


def allocate(builder: Any, kind: Any, count: Any) -> Any:
    """Write a request for the memory of some floats or integers."""
    malloc = declared(builder.module, "malloc", _BYTES, [INTEGER])
    return builder.bitcast(
        builder.call(malloc, [builder.mul(count, INTEGER(8))]), kind.as_pointer()
    )


def free(builder: Any, start: Any) -> None:
    """Write the release of what `allocate` gave."""
    release = declared(builder.module, "free", ir.VoidType(), [_BYTES])
    builder.call(release, [builder.bitcast(start, _BYTES)])


@cache
def processor() -> tuple[str, str, str]:
    """Give the platform, the processor's model and its instruction sets."""
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def _target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    triple, model, features = processor()
    target = binding.Target.from_triple(triple)
    # What LLVM's just-in-time linker can relocate differs between processors.
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(model, features, opt=2, reloc=relocation, jit=True)
