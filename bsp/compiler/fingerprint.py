"""Fingerprints of constants and code objects: texts that are equal only if the two compile alike.

`reach` puts them into its nodes, and so into the cache's key.
"""

import collections
import dataclasses
import enum
import functools
import hashlib
import inspect
import operator
import struct
import sys
import sysconfig
import types
import zlib
from typing import Any

import numpy as np

from bsp.model.shapes.moments import MOMENTS, ticks_of

# The compiler has its own implementations of these, so a name is a sufficient fingerprint.
_LIBRARIES = {"math", "numpy", "operator", "_operator", "heapq", "_heapq", "itertools", "_bisect"}
_FUNCTIONS = {
    *(("copy", "copy"), ("copy", "deepcopy")),
    *(("statistics", "mean"), ("statistics", "fmean"), ("statistics", "median")),
}
_BUILTINS = (
    *(abs, all, any, bool, dict, divmod, enumerate, filter, float, int, isinstance, len, list, map, max),
    *(min, next, pow, range, reversed, round, set, sorted, sum, tuple, zip),
    *(frozenset, hash, iter, collections.deque, functools.reduce),
    *(collections.Counter, collections.defaultdict, operator.attrgetter, operator.itemgetter),
    *(dataclasses.replace, str, bytes, bytearray, ord, chr, repr, format, *MOMENTS),
    *(zlib.adler32, zlib.crc32, hashlib.blake2b, hashlib.md5, hashlib.sha1, hashlib.sha256),
)
# A NamedTuple or an Enum that defines one of these is refused, because compiled code would ignore the
# definition and use the operator of a plain tuple or Enum.
OPERATORS = {
    f"__{name}__"
    for name in (
        *("lt", "le", "gt", "ge", "eq", "ne", "add", "mul", "bool", "len", "getitem", "iter"),
        *("contains", "hash", "getattribute", "reversed", "iadd", "radd"),
    )
}
_COPYING = (
    *("__deepcopy__", "__reduce__", "__reduce_ex__", "__getattr__"),
    *("__getstate__", "__setstate__", "__getnewargs__", "__getnewargs_ex__"),
)
WIDE_LIMIT = 2**127
"""Compiled code takes the integer constants that are nearer to 0 than this."""
_MAX_ARRAY_BYTES = 16 << 20


def constant_text(value: Any) -> str | None:
    """Return the fingerprint of a value that the compiler takes as a constant, or None for any other."""
    if isinstance(value, enum.Enum):
        return _enum_text(value)
    if type(value) is float:
        return f"float {struct.pack('d', value).hex()}"
    if value is None or type(value) in (bool, str, bytes) or (type(value) is int and abs(value) < WIDE_LIMIT):
        return repr(value)
    if type(value) in MOMENTS:
        return None if ticks_of(value) is None else repr(value)
    if type(value) is np.ndarray or isinstance(value, np.generic):
        if (
            value.dtype.kind not in "biuf"
            or value.nbytes > _MAX_ARRAY_BYTES
            or (isinstance(value, np.ndarray) and not value.ndim)
        ):
            return None
        contents = hashlib.sha256(value.tobytes()).hexdigest()
        return f"{type(value).__name__} {value.dtype.str} {value.shape} {is_by_columns(value)} {contents}"
    if isinstance(value, np.dtype) and value.kind in "biuf":
        return f"dtype {value.str}"
    is_error = (
        isinstance(value, type) and issubclass(value, BaseException) and package_of(value) == "builtins"
    )
    if is_error or any(value is each for each in _BUILTINS):
        return f"builtins.{value.__name__}"
    name = getattr(value, "__name__", None) if callable(value) else None
    if isinstance(name, str) and (package_of(value) in _LIBRARIES or _is_listed(value, name)):
        # Accept only an attribute of the module itself. That excludes bound methods and `numpy.random`, whose
        # results depend on hidden state.
        module = getattr(value, "__module__", "numpy")
        if getattr(sys.modules.get(module), name, None) is value and not module.startswith("numpy.random"):
            return f"{module}.{name}"
    return None


def is_by_columns(array: Any) -> bool:
    """Tell whether a matrix is held column by column, which changes the order in which NumPy sums it."""
    return bool(array.ndim == 2 and min(array.shape) > 1 and abs(array.strides[0]) < abs(array.strides[1]))


def _is_listed(function: Any, name: str) -> bool:
    file = getattr(getattr(function, "__code__", None), "co_filename", "")
    return (package_of(function), name) in _FUNCTIONS and file.startswith(sysconfig.get_path("stdlib"))


def _enum_text(member: enum.Enum) -> str | None:
    cls = type(member)
    own = _own_names(cls)
    if (
        not _is_plain(member.value)
        or isinstance(member, enum.Flag | float | tuple | bytes)
        or own & (OPERATORS | {"_missing_"})
    ):
        return None
    bases = [base.__name__ for base in cls.__mro__]
    return repr(
        (cls.__module__, cls.__qualname__, bases, shows_itself(cls), member.name, code_text(member.value))
    )


def _is_plain(value: Any) -> bool:
    if type(value) is tuple:
        return all(map(_is_plain, value))
    return type(value) in (int, float, str, bool, type(None)) and constant_text(value) is not None


def _own_names(cls: type) -> set[str]:
    return {
        name for base in cls.__mro__ if package_of(base) not in ("enum", "builtins") for name in vars(base)
    }


def shows_itself(cls: type) -> bool:
    """Tell whether the user's own code makes the string of an Enum's member."""
    methods = (getattr(cls, name) for name in ("__str__", "__repr__", "__format__"))
    return any(package_of(each) != "enum" and not inspect.ismethoddescriptor(each) for each in methods)


def is_pythons_own(function: types.FunctionType) -> bool:
    """Tell whether a function is from the standard library.

    Its module's name is not enough: a user's module may be called `graphlib` or `test` too.
    """
    in_library = function.__code__.co_filename.startswith((sysconfig.get_path("stdlib"), "<frozen "))
    return in_library and package_of(function) in sys.stdlib_module_names


def copies_itself(cls: type) -> bool:
    """Tell whether the user's own code has a part in a deep copy of a NamedTuple or a dataclass."""
    methods = (inspect.getattr_static(cls, name, None) for name in _COPYING)
    return any(inspect.isfunction(each) and not is_pythons_own(each) for each in methods)


def package_of(value: Any) -> str:
    module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None)
    return module.partition(".")[0] if isinstance(module, str) else ""


def code_text(code: Any) -> str:
    """Return the fingerprint of a code object or of one of its constants, without file and lines."""
    if isinstance(code, frozenset):
        return f"frozenset {sorted(map(code_text, code))}"
    if isinstance(code, tuple):
        return f"tuple {[*map(code_text, code)]}"
    if not isinstance(code, types.CodeType):
        return constant_text(code) or (hex(code) if isinstance(code, int) else repr(code))
    shape = (code.co_name, code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount)
    names = (code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars)
    flags = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR)
    return repr((shape, names, flags, code.co_code, code.co_exceptiontable, code_text(code.co_consts)))
