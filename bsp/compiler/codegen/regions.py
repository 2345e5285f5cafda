"""Tells LLVM which accesses to memory cannot overlap, so that it may keep what it has loaded in registers.

An address may be marked with a *region*. Two accesses in different regions never touch the same bytes, and an
unmarked one may touch any. LLVM knows this as type-based alias analysis.
"""

from typing import Any

from llvmlite import ir

ITEMS = "items"
"""The items of all buffers and columns. They are one region, as a list may read an arena's words in place."""


def header_word(position: int) -> str:
    """Return the region of one word of every buffer's header."""
    return f"header {position}"


def within(region: str, address: Any) -> Any:
    address.region = region
    return address


class RegionBuilder(ir.IRBuilder):
    """Passes the region of an address on to each load and store."""

    def load(self, ptr: Any, *arguments: Any, **options: Any) -> Any:
        return self._marked(super().load(ptr, *arguments, **options), ptr)

    def store(self, value: Any, ptr: Any, *arguments: Any, **options: Any) -> Any:
        return self._marked(super().store(value, ptr, *arguments, **options), ptr)

    def _marked(self, access: Any, address: Any) -> Any:
        if region := getattr(address, "region", None):
            node, offset = self.module.add_metadata, ir.IntType(64)(0)
            type = node([region, node(["memory"]), offset])
            access.set_metadata("tbaa", node([type, type, offset]))
        return access
