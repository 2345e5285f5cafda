"""The sizes past which input is refused."""

from bsp.model.errors import InputError
from bsp.resources import memory_limit, size_text

MAX_LINE_BYTES = 64 << 20
MAX_COLUMNS = 100_000
MAX_NESTING = 100
MAX_VERTICES = 2**31 - 1
MAX_QUOTED_LINES = 1000
# A vertex needs at least an id, a value, edge offsets and message slots. A name adds a Python string.
_BYTES_PER_VERTEX = 64
_BYTES_PER_NAMED_VERTEX = 256
# A size below this is not checked against the memory limit, as the interpreter alone needs more.
_ALWAYS_FITS = 1 << 20


def check_vertex_count(count: int, where: str = "the graph", named: bool = False) -> None:
    """Refuse a number of vertices that cannot be held, before anything is allocated for them."""
    if count > MAX_VERTICES:
        raise InputError(f"{where}: {count:,} vertices are more than the limit of {MAX_VERTICES:,}")
    check_memory(
        count * (_BYTES_PER_NAMED_VERTEX if named else _BYTES_PER_VERTEX), f"{where}: {count:,} vertices"
    )


def check_memory(size: int, what: str) -> None:
    if size > _ALWAYS_FITS and size > (limit := memory_limit()).size:
        raise InputError(f"{what} need {size_text(size)} of memory, and {limit}")
