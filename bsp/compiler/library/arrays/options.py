"""Keywords such as `keepdims=True`, whose value decides the type of a function's result."""

import enum
from collections.abc import Callable
from typing import Any

from bsp.compiler.types.lattice import NONE, Known
from bsp.compiler.types.operation import Call, Operation, keyword_primitive, outside


class _Option(enum.Enum):
    SET = enum.auto()


def with_options(*options: str) -> Callable[[Any], Any]:
    """Like `by_case`, for a function with keywords whose truth decides the type of its result.

    A bool is no longer a constant inside a function, so these arrive as None if they are false.
    """

    def decorate(function: Any) -> Any:
        def resolve(call: Call, *arguments: Any, names: tuple[str, ...]) -> Operation:
            given = [*arguments]
            for position, name in enumerate(names, len(given) - len(names)):
                if name in options:
                    if not isinstance(given[position], Known):
                        raise outside(f"{name}= with anything but a constant")
                    given[position] = Known(_Option.SET) if given[position].value else NONE
            return call.to(function, *given, names=names)

        resolve.__name__ = function.__name__
        return keyword_primitive(resolve)

    return decorate
