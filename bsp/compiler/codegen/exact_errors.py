"""The functions of the library through which an error may get to a user's handler.

Much of the library fails in its own way: `range(0, 5, 0)` divides by zero, where Python raises ValueError.
So an error ends the kernel if it leaves any function that is not listed here. List one only if it fails when
Python's does, with the same class of exception, and has changed by then what Python's has.
"""

from pathlib import PurePath

from bsp.compiler.frontend.flow import Function
from bsp.compiler.types.operation import Author

# By folder and file. An entry also covers the functions that are nested in it.
EXACT = {
    "<generated>": ("construct", "replace"),
    "library/conversions.py": ("enum_member", "_member_named"),
    "stdlib/deques.py": (
        *("Deque.__getitem__", "Deque.__setitem__", "Deque.__delitem__"),
        *("Deque.insert", "Deque.pop", "Deque.popleft", "Deque.remove"),
    ),
    "containers/dicts.py": (
        *("Mapping.__getitem__", "Mapping.__delitem__", "Mapping.pop", "Mapping.popitem"),
        "_DefaultDict.__getitem__",
    ),
    "library/generators.py": ("Started._has", "_Iterator._has", "_Iterator._at"),
    "stdlib/heaps.py": ("_heappop", "_heapreplace"),
    "library/iteration.py": (
        *("_fold", "delegate", "_filter"),
        *("_Map._at", "_Enumerate._has", "_Enumerate._at"),
    ),
    "containers/lists.py": (
        *("List.__setitem__", "List.__delitem__", "List.extend", "List.pop", "List.remove"),
        *("new_list", "_sorted", "_sort_by"),
    ),
    "library/mathematics.py": ("_float_remainder", "_float_quotient", "_divmod", "_logarithm", "_isqrt"),
    "library/reductions.py": ("_sum", "_prod", "_any", "_all", "_next", "_extreme"),
    "containers/sequences.py": ("position_in", "Sequence.__getitem__", "Sequence.index"),
    "containers/sets.py": ("Set.remove", "Set.pop", "_set", "_frozenset", "_with_all"),
    "text/storage.py": ("String.__getitem__", "String.index", "String.join"),
    "text/byte_arrays.py": tuple(
        f"ByteArray.{name}" for name in ("__setitem__", "__delitem__", "pop", "remove")
    ),
    "text/numerals.py": ("_digits", "int_of_text", "digits_of_text", "float_of_text"),
    "text/strings.py": ("Text.split", "Text.partition"),
    "containers/tables.py": ("Table._require", "Table._remove_last"),
    "containers/tuples.py": ("_item", "_Methods.index"),
    "containers/unpacking.py": ("_listed", "with_rest"),
    "containers/variable_tuples.py": ("variable_tuple",),
}


def throws_as_python(function: Function) -> bool:
    if function.author is not Author.LIBRARY:
        return function.author is Author.USER
    name = function.code.co_qualname.partition(".<locals>")[0]
    return name in EXACT.get("/".join(PurePath(function.code.co_filename).parts[-2:]), ())


def ends_on_stop_iteration(function: Function) -> bool:
    """Python makes a RuntimeError of a StopIteration that leaves a generator, and an iterator just ends."""
    return function.is_generator or function.__name__ in ("_has", "_at")
