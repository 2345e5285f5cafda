"""The instructions that the front end translates by a table, and those that it refuses."""

import operator
from typing import Any

from bsp.compiler.library import iteration
from bsp.compiler.library.text import formatting, strings  # noqa: F401 (It registers on import.)
from bsp.compiler.types import syntax

# For each instruction, the function that it calls and its number of operands. None means that the
# instruction's argument gives the number.
EXPRESSIONS: dict[str, tuple[Any, int | None]] = {
    "UNARY_NEGATIVE": (operator.neg, 1),
    "UNARY_POSITIVE": (operator.pos, 1),
    "UNARY_INVERT": (operator.invert, 1),
    "UNARY_NOT": (operator.not_, 1),
    "TO_BOOL": (bool, 1),
    "GET_ITER": (iteration.iterate, 1),
    "LIST_TO_TUPLE": (tuple, 1),
    "BINARY_SUBSCR": (operator.getitem, 2),
    "BUILD_TUPLE": (syntax.make_tuple, None),
    "BUILD_SLICE": (slice, None),
    "BUILD_STRING": (strings.concatenated, None),
    "FORMAT_SIMPLE": (format, 1),
    "FORMAT_WITH_SPEC": (format, 2),
}
# These instructions add to a container further down the stack. For each, the container's method and its
# number of operands.
ADDITIONS = {
    "LIST_APPEND": ("append", 1),
    "LIST_EXTEND": ("extend", 1),
    "SET_ADD": ("add", 1),
    "SET_UPDATE": ("update", 1),
    "MAP_ADD": ("__setitem__", 2),
    "DICT_UPDATE": ("update", 1),
}
# For each of these: whether it tests for None or for truth, and the answer on which it jumps.
BRANCHES = {
    "POP_JUMP_IF_TRUE": (False, True),
    "POP_JUMP_IF_FALSE": (False, False),
    "POP_JUMP_IF_NONE": (True, True),
    "POP_JUMP_IF_NOT_NONE": (True, False),
    "JUMP_IF_TRUE_OR_POP": (False, True),
    "JUMP_IF_FALSE_OR_POP": (False, False),
}
# What `!s`, `!r` and `!a` call in an f-string, by an instruction's argument.
CONVERSIONS = (syntax.same, str, repr, ascii)
REFUSED = {
    **dict.fromkeys(("CHECK_EG_MATCH", "PREP_RERAISE_STAR"), "except*"),
    "IMPORT_NAME": "an import inside a function",
    "LOAD_BUILD_CLASS": "a class inside a function",
    "MATCH_MAPPING": "a mapping pattern",
    "DICT_MERGE": "a call with **",
    "STORE_GLOBAL": "assigning to a global",
    **dict.fromkeys(("BEFORE_WITH", "LOAD_SPECIAL"), "a with statement"),
    "DELETE_GLOBAL": "deleting a global",
    "DELETE_ATTR": "deleting an attribute",
    "INTRINSIC_TYPEALIAS": "a type statement inside a function",
    **dict.fromkeys(
        ("INTRINSIC_TYPEVAR", "INTRINSIC_PARAMSPEC", "INTRINSIC_TYPEVARTUPLE", "CALL_INTRINSIC_2"),
        "a type parameter inside a function",
    ),
    **dict.fromkeys(("BUILD_INTERPOLATION", "BUILD_TEMPLATE"), "a template string"),
}
