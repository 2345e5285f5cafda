"""Raw addresses, atomic accesses, the clock and futexes, for Linux. Nothing here checks anything."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from bsp.compiler.codegen.frame_access import Column
from bsp.compiler.codegen.values import POINTER, WORD, call_c, convert
from bsp.compiler.machine_code import STATUS_CELLS
from bsp.compiler.types.lattice import INT, NONE
from bsp.compiler.types.operation import Operation, effect, primitive

_INT = ir.IntType(32)
_CLOCK_MONOTONIC, _FUTEX_WAIT, _FUTEX_WAKE = 1, 0, 1
_HINT_YIELD = 1
_TIMESPEC = ir.ArrayType(WORD, 2)


def _on_words(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a primitive of `emit(builder, *words)`, whose arguments are all ints."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def resolve(call: Any, *given: Any) -> Operation:
            def emit_converted(builder: Any, *values: Any) -> Any:
                return emit(
                    builder, *(convert(builder, *each, INT) for each in zip(values, given, strict=True))
                )

            return effect(emit_converted) if result is NONE else Operation(result, emit_converted)

        resolve.__name__ = emit.__name__
        return primitive(resolve)

    return decorate


@primitive
def address_of(call: Any, column: Column) -> Operation:
    return Operation(INT, lambda builder, value: builder.ptrtoint(value, WORD))


@primitive
def moved(call: Any, column: Column, distance: Any) -> Operation:
    """Return the column that lies so many bytes further on."""

    def emit(builder: Any, value: Any, by: Any) -> Any:
        return builder.inttoptr(builder.add(builder.ptrtoint(value, WORD), by), value.type)

    return Operation(column, emit)


@_on_words(Column(types.int64, read_only=False))
def words_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, WORD.as_pointer())


@_on_words(NONE)
def copy_bytes(builder: Any, target: Any, source: Any, count: Any) -> None:
    cgutils.raw_memcpy(
        builder, builder.inttoptr(target, POINTER), builder.inttoptr(source, POINTER), count, 1
    )


@_on_words(INT)
def call_kernel(builder: Any, entry: Any, frame: Any) -> Any:
    """Call a loaded kernel as `Kernel` does, and return its status."""
    function = builder.inttoptr(entry, ir.FunctionType(_INT, [WORD] * 3).as_pointer())
    cells = [builder.sub(frame, WORD(8 * back)) for back in (STATUS_CELLS, 1, 0)]
    return builder.sext(builder.call(function, cells), WORD)


@_on_words(INT)
def load_ordered(builder: Any, address: Any) -> Any:
    """All ordered accesses happen in one order for all processes, and no other access moves across one."""
    return builder.load_atomic(builder.inttoptr(address, WORD.as_pointer()), "seq_cst", 8)


@_on_words(NONE)
def store_ordered(builder: Any, address: Any, word: Any) -> None:
    builder.store_atomic(word, builder.inttoptr(address, WORD.as_pointer()), "seq_cst", 8)


@_on_words(NONE)
def relax(builder: Any) -> None:
    """Tell the processor that this is a busy wait, so that it favours the core's other thread."""
    if builder.module.triple.startswith("x86_64"):
        call_c(builder, "llvm.x86.sse2.pause", ir.VoidType())
    elif builder.module.triple.startswith("aarch64"):
        call_c(builder, "llvm.aarch64.hint", ir.VoidType(), _INT(_HINT_YIELD))


@_on_words(INT)
def now(builder: Any) -> Any:
    """Return the nanoseconds of the clock that `time.monotonic` reads."""
    time = cgutils.alloca_once(builder, _TIMESPEC)
    call_c(builder, "clock_gettime", _INT, _INT(_CLOCK_MONOTONIC), time)
    seconds, nanoseconds = (builder.extract_value(builder.load(time), field) for field in range(2))
    return builder.add(builder.mul(seconds, WORD(10**9)), nanoseconds)


def _futex(builder: Any, *arguments: Any) -> None:
    shape = ir.FunctionType(WORD, [WORD], var_arg=True)
    builder.call(cgutils.get_or_insert_function(builder.module, shape, "syscall"), arguments)


@_on_words(NONE)
def sleep_on(builder: Any, futex_call: Any, address: Any, seen: Any, nanoseconds: Any) -> None:
    """Sleep for under a second, unless the word's low half differs from that of `seen`, or until `wake`."""
    timeout = cgutils.alloca_once_value(builder, builder.insert_value(_TIMESPEC(None), nanoseconds, 1))
    _futex(builder, futex_call, address, WORD(_FUTEX_WAIT), builder.and_(seen, WORD(2**32 - 1)), timeout)


@_on_words(NONE)
def wake(builder: Any, futex_call: Any, address: Any) -> None:
    _futex(builder, futex_call, address, WORD(_FUTEX_WAKE), WORD(2**31 - 1))
