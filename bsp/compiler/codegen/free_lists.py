"""Reuse of the blocks that buffers start with, as `malloc` and `free` cost more than filling a small one.

A freed block goes onto a linked list for its layout, with the link in its first word. The lists' heads are on
the stack of the kernel's entry point, which frees all their blocks when it returns. So threads share nothing.
The heads lie just after the cell for an exception, whose address every function is passed anyway.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from bsp.compiler.codegen import regions

_POINTER = ir.IntType(8).as_pointer()
_LINK = _POINTER.as_pointer()


def _layouts(module: Any) -> dict[str, int]:
    """Return the number of the list for each layout so far. They start at 1."""
    layouts: dict[str, int] = vars(module).setdefault("free_lists", {})
    return layouts


def _head(builder: Any, layout: Any) -> Any:
    layouts = _layouts(builder.module)
    number = layouts.setdefault(str(layout), len(layouts) + 1)
    head = cgutils.gep_inbounds(builder, builder.bitcast(builder.function.args[1], _LINK), number)
    return regions.within("free lists", head)


def _link(builder: Any, block: Any) -> Any:
    return regions.within(
        regions.header_word(0), builder.gep(builder.bitcast(block, _LINK), [cgutils.intp_t(0)])
    )


def _call_c(builder: Any, name: str, result: Any, argument: Any) -> Any:
    shape = ir.FunctionType(result, [argument.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [argument])


def take(builder: Any, layout: Any) -> Any:
    """Return a block for a value of this LLVM type, or null if memory has run out."""
    head = _head(builder, layout)
    first = builder.load(head)
    with builder.if_else(cgutils.is_null(builder, first), likely=False) as (empty, not_empty):
        with empty:
            new = _call_c(builder, "malloc", _POINTER, cgutils.sizeof(builder, layout.as_pointer()))
            if_empty = builder.block
        with not_empty:
            builder.store(builder.load(_link(builder, first)), head)
            if_not_empty = builder.block
    block = builder.phi(_POINTER)
    block.add_incoming(new, if_empty)
    block.add_incoming(first, if_not_empty)
    return block


def give_back(builder: Any, layout: Any, block: Any) -> None:
    head = _head(builder, layout)
    builder.store(builder.load(head), _link(builder, block))
    builder.store(block, head)


def entry_point(kernel: Any) -> Any:
    """Return a function like `kernel` that owns the lists. Call this after all else has been emitted."""
    count = len(_layouts(kernel.module))
    if not count:
        return kernel
    entry = ir.Function(kernel.module, kernel.ftype, "entry")
    builder, (result, exception, frame) = ir.IRBuilder(entry.append_basic_block()), entry.args
    empty = ir.ArrayType(_POINTER, 1 + count)(None)
    cells = builder.bitcast(cgutils.alloca_once_value(builder, empty), _LINK)
    own_exception = builder.bitcast(cells, exception.type)
    status = builder.call(kernel, [result, own_exception, frame])
    builder.store(builder.load(own_exception), exception)
    with cgutils.for_range(builder, cgutils.intp_t(1 + count), cgutils.intp_t(1)) as lists:
        _free_all(builder, builder.gep(cells, [lists.index]))
    builder.ret(status)
    return entry


def _free_all(builder: Any, head: Any) -> None:
    test = builder.append_basic_block()
    builder.branch(test)
    builder.position_at_end(test)
    first = builder.load(head)
    with builder.if_then(cgutils.is_not_null(builder, first)):
        builder.store(builder.load(_link(builder, first)), head)
        _call_c(builder, "free", ir.VoidType(), first)
        builder.branch(test)
