"""Python's operators: each goes to arithmetic, to a special method, or is settled during compilation."""

import collections
import enum
import operator
from typing import Any

from numba.core import types

from bsp.compiler.codegen import arithmetic, numba_operations, wide_arithmetic
from bsp.compiler.codegen.arithmetic import COMPARISONS, on_numbers
from bsp.compiler.library import conversions, mathematics
from bsp.compiler.library.arrays import ufuncs
from bsp.compiler.library.containers import tuples
from bsp.compiler.library.text.strings import Text
from bsp.compiler.types.lattice import BOOL, FLOAT, NONE, Known, NumpyScalar, Struct, is_wide, members, number
from bsp.compiler.types.operation import (
    REPLACEMENTS,
    Author,
    Call,
    Operation,
    by_member,
    known,
    no_such,
    outside,
    primitive,
    replaces,
    whole_primitive,
)
from bsp.compiler.types.structs import enum_members
from bsp.compiler.types.syntax import class_of, literal_class, special_method, string_class

_ARITHMETIC = {
    "+": "add",
    "-": "sub",
    "*": "mul",
    "/": "truediv",
    "//": "floordiv",
    "%": "mod",
    "**": "pow",
    "<<": "lshift",
    ">>": "rshift",
    "&": "and",
    "|": "or",
    "^": "xor",
    "@": "matmul",
}
_NAMES = _ARITHMETIC | dict(zip(COMPARISONS, ("lt", "le", "eq", "ne", "gt", "ge"), strict=True))
_FAMILIES = (tuple, list, set, dict, collections.deque)
_MIRRORED = {"lt": "gt", "le": "ge", "eq": "eq", "ne": "ne", "gt": "lt", "ge": "le"}

BY_SYMBOL = {symbol: getattr(operator, f"__{name}__") for symbol, name in _NAMES.items()}
BY_SYMBOL |= {f"{symbol}=": getattr(operator, f"__i{name}__") for symbol, name in _ARITHMETIC.items()}
BY_SYMBOL["[]"] = operator.getitem


def _is_foreign(call: Call, *operands: Any) -> bool:
    """Tell whether SYSTEM code uses a type that only Numba knows, such as an unsigned integer."""
    return call.author is Author.SYSTEM and not all(
        number(each) or isinstance(each, Known | Struct | types.BaseTuple) for each in operands
    )


def _is_numpys(*operands: Any) -> bool:
    """Tell whether an operator is NumPy's: on an array, or on numbers of which one is NumPy's own."""
    has_scalar = any(isinstance(each, NumpyScalar) for each in operands) and all(map(number, operands))
    return has_scalar or any(isinstance(each, types.Array) for each in operands)


def _binary(call: Call, symbol: str, left: Any, right: Any) -> Operation:
    name, constants = _NAMES[symbol], [each.value for each in (left, right) if isinstance(each, Known)]
    if len(constants) == 2 and symbol in COMPARISONS and (symbol in ("==", "!=") or _are_ordered(*constants)):
        return known(BY_SYMBOL[symbol](*constants))
    if _is_numpys(left, right):
        return ufuncs.operate(call, symbol, left, right)
    if number(left) and number(right):
        operation = wide_arithmetic.binary(symbol, left, right)
        operation = operation or arithmetic.binary(call, symbol, left, right)
        return operation or call.to(mathematics.BY_SYMBOL[symbol], left, right)
    if _is_foreign(call, left, right):
        return numba_operations.function(BY_SYMBOL[symbol], (left, right))
    if symbol in ("==", "!=") and _are_unlike(left, right):
        return known(symbol == "!=")
    if symbol in ("==", "!=") and len({_family(left), _family(right)} - {None}) == 2:
        return known(symbol == "!=")
    if call.author is Author.SYSTEM and isinstance(left, types.BaseTuple) and symbol in COMPARISONS:
        return call.to(tuples.unfailing_comparison(BY_SYMBOL[symbol]), left, right)
    if method := special_method(left, f"__{name}__"):
        return call.to(method, left, right)
    if symbol == "!=" and special_method(left, "__eq__"):
        return call.to(_differ, left, right)
    if method := special_method(right, f"__{_MIRRORED.get(name, 'r' + name)}__"):
        called = call.to(method, right, left)
        return Operation(called.type, lambda builder, a, b: called.emit(builder, b, a), called.borrowed)
    raise no_such(symbol, left, right)


def _family(type: Any) -> Any:
    """Return the class of all that a number or a container can equal, or None for any other type."""
    if isinstance(type, types.BaseTuple):
        return tuple
    if number(type):
        return None if isinstance(type, NumpyScalar) else float
    cls = getattr(type.cls, "_stands_for", object) if isinstance(type, Struct) else object
    return set if cls is frozenset else next((each for each in _FAMILIES if issubclass(cls, each)), None)


def _differ(left: Any, right: Any) -> bool:
    return not left == right  # noqa: SIM201


def _are_ordered(*values: Any) -> bool:
    return any(all(isinstance(value, kind) for value in values) for kind in (int, str))


def _are_unlike(*operands: Any) -> bool:
    """Tell whether the types alone show that two values are not equal."""
    if any(getattr(class_of(each), "_equals_anything", False) for each in operands):
        return False
    if any(map(string_class, operands)):
        return len({*map(string_class, operands)}) > 1
    return any(map(_is_symbol, operands))


def _is_symbol(type: Any) -> bool:
    """Tell whether it is an Enum's member or None, which only a constant can equal."""
    return isinstance(type, Known) and not number(type) and isinstance(type.value, enum.Enum | None)


def _define_binary(symbol: str) -> None:
    replaces(BY_SYMBOL[symbol])(primitive(lambda call, left, right: _binary(call, symbol, left, right)))

    def in_place(call: Call, left: Any, right: Any) -> Operation:
        method = special_method(left, f"__i{_NAMES[symbol]}__")
        # In `a_list += an_array`, Python asks the array first, which adds item by item.
        if not method or (isinstance(right, types.Array) and not isinstance(left, types.Array)):
            return _binary(call, symbol, left, right)
        return call.to(method, left, right)

    if symbol in _ARITHMETIC:
        replaces(BY_SYMBOL[f"{symbol}="])(primitive(in_place))


def _define_unary(symbol: str, function: Any) -> None:
    def resolve(call: Call, operand: Any) -> Operation:
        if _is_numpys(operand):
            return ufuncs.operate(call, symbol, operand)
        if number(operand):
            return (wide_arithmetic.unary if is_wide(operand) else arithmetic.unary)(symbol, operand)
        if method := special_method(operand, f"__{function.__name__}__"):
            return call.to(method, operand)
        if _is_foreign(call, operand):
            return numba_operations.function(function, (operand,))
        raise no_such(symbol, operand)

    replaces(function)(primitive(resolve))


def _define_forwarded(function: Any, shown: str) -> None:
    def resolve(call: Call, owner: Any, *arguments: Any) -> Operation:
        if len(members(owner)) > 1:
            return by_member((owner, *arguments), 0, lambda *case: resolve(call, *case))
        if function in (len, operator.contains) and {*map(literal_class, (owner, *arguments))} == {Text}:
            return known(function(*(each.value for each in (owner, *arguments))))
        if method := special_method(owner, f"__{function.__name__}__"):
            return call.to(method, owner, *arguments)
        if function is len and (listed := enum_members(owner)) is not None:
            return known(len(listed))
        if function is operator.getitem and enum_members(owner) is not None:
            return call.to(conversions.enum_member_by_name, owner, *arguments)
        raise no_such(shown, owner)

    replaces(function)(whole_primitive(resolve))


for _symbol in _NAMES:
    _define_binary(_symbol)
for _add in (operator.add, operator.iadd):
    replaces(_add)(tuples.growing(REPLACEMENTS[_add]))
for _symbol, _function in (("-", operator.neg), ("+", operator.pos), ("~", operator.invert)):
    _define_unary(_symbol, _function)
for _operation, _symbol in (
    (len, "len()"),
    (operator.contains, "`in`"),
    (operator.getitem, "indexing"),
    (operator.setitem, "assigning to an item"),
    (operator.delitem, "del"),
):
    _define_forwarded(_operation, _symbol)


@replaces(bool, operator.truth)
@primitive
def _truth(call: Call, value: Any = NONE) -> Operation:
    if isinstance(value, Known):
        return known(bool(value.value))
    if isinstance(value, types.BaseTuple):
        return known(len(value) > 0)
    if is_wide(value):
        return call.to(_is_not_zero, value)
    if number(value) is BOOL:
        return Operation(BOOL, lambda builder, value: value)
    if number(value) is FLOAT:
        return Operation(BOOL, lambda builder, value: builder.fcmp_unordered("!=", value, value.type(0.0)))
    if isinstance(value, types.Integer) or number(value):
        return Operation(BOOL, lambda builder, value: builder.icmp_signed("!=", value, value.type(0)))
    if isinstance(value, types.Array):
        raise outside("the truth of an array", "use len(), any() or all()")
    if method := special_method(value, "__bool__"):
        return call.to(method, value)
    return call.to(_has_items, value) if special_method(value, "__len__") else known(True)


def _is_not_zero(value: int) -> bool:
    return value != 0


def _has_items(container: Any) -> bool:
    return len(container) > 0


@replaces(operator.not_)
@primitive
def _not(call: Call, value: Any) -> Operation:
    truth = call.to(bool, value)
    if isinstance(truth.type, Known):
        return known(not truth.type.value)
    return Operation(BOOL, lambda builder, value: builder.not_(truth.emit(builder, value)))


@replaces(operator.is_)
@primitive
def _is(call: Call, left: Any, right: Any) -> Operation:
    def is_unique(type: Any) -> bool:
        return type is BOOL or (isinstance(type, Known) and type.value.__class__ not in (int, str, bytes))

    if method := special_method(left, "_is"):
        return call.to(method, left, right)
    if not (is_unique(left) or is_unique(right)):
        raise outside("`is` with anything but None, a bool or an Enum", "use ==")
    if isinstance(left, Known) and isinstance(right, Known):
        return known(left is right)
    if all(number(each) is BOOL and not isinstance(each, NumpyScalar) for each in (left, right)):
        return on_numbers(BOOL, BOOL, (left, right), lambda builder, a, b: builder.icmp_unsigned("==", a, b))
    return known(False)
