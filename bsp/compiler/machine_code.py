"""The results of a compilation, and the loader that makes a callable of an object file.

Loading uses llvmlite alone where it can, because starting Numba would take several times as long.
"""

import ctypes
import functools
import pickle
import sys
from dataclasses import dataclass
from typing import Any

from bsp.model.errors import ClusterError

ENTRY = "bsp_kernel"

STATUS_CELLS = 2
"""The number of cells just before a frame, where a kernel stores its result and its exception's address."""


@dataclass(frozen=True)
class MachineCode:
    """A compiled kernel that is not yet loaded. It is what the cache stores, and other processes get."""

    object_file: bytes
    bitcode: bytes
    """The LLVM module of the object file. A machine with another processor compiles this instead."""
    processor: tuple[str, str, str]
    symbols: tuple[str, ...]
    """The external symbols that the loader must resolve, such as `realloc`."""
    fields: tuple[str, ...]
    """The fields of the frame that it uses."""
    set_order_at: tuple[str, int] | None = None
    """The file and the line where its result comes to depend on the order of a set."""
    shapes: str = "{}"
    """The shape of each channel, as JSON."""


@dataclass(frozen=True)
class Refusal:
    """Why a program does not compile."""

    reason: str
    file: str | None = None
    line: int | None = None


@functools.cache
def processor() -> tuple[str, str, str]:
    """Return this machine's target triple, processor name and features."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def target_machine() -> Any:
    import llvmlite.binding as llvm

    triple, name, features = processor()
    # What MCJIT can relocate differs by architecture. These are the choices that Numba makes.
    relocation = "static" if triple.startswith("x86") else "pic" if triple.startswith("ppc") else "default"
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=name, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


class _Raised(ctypes.Structure):
    """Numba's record of an exception."""

    _fields_ = (
        ("pickled", ctypes.c_void_p),
        ("size", ctypes.c_int32),
        ("hash", ctypes.c_void_p),
        ("unwrap", ctypes.c_void_p),
        ("dynamic", ctypes.c_int32),
    )


_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_RAISED = 1


class Kernel:
    """A loaded function of one frame, in Numba's calling convention. It runs without the GIL."""

    def __init__(self, code: MachineCode) -> None:
        import llvmlite.binding as llvm

        machine = target_machine()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        # On systems other than Linux, even the C library's math functions may come from Numba.
        if sys.platform != "linux" or not all(map(llvm.address_of_symbol, code.symbols)):
            _start_numba_runtime()
        if missing := [symbol for symbol in code.symbols if not llvm.address_of_symbol(symbol)]:
            raise ClusterError(f"the compiled program needs {missing[0]}, which this Python lacks")
        object_file = code.object_file
        if code.processor != processor():
            object_file = machine.emit_object(llvm.parse_bitcode(code.bitcode))
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(ENTRY)
        self._entry = _Entry(self.address)

    def __call__(self, frame: int) -> int:
        """Run the kernel on the frame at an address. Return 0, or a status for `why_stopped`."""
        status: int = self._entry(frame - 8 * STATUS_CELLS, frame - 8, frame)
        return status


def why_stopped(frame: int, status: int) -> str:
    """Return the reason why a kernel gave up, given the address of its frame."""
    address = ctypes.c_void_p.from_address(frame - 8).value
    raised = _Raised.from_address(address) if status == _RAISED and address else None
    if raised is None or raised.dynamic:
        return "an exception was raised"
    # These bytes are a constant of the machine code, and so are trusted as much as it is.
    cls, arguments, _ = pickle.loads(ctypes.string_at(raised.pickled, raised.size))
    return str(arguments[0]) if arguments else cls.__name__


@functools.lru_cache(maxsize=64)
def load(code: MachineCode) -> Kernel:
    return Kernel(code)


def _start_numba_runtime() -> None:
    """Register with LLVM the C functions that Numba brings along."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()
