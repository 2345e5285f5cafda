"""Plain data in the fewer types that files have."""

import dataclasses
import datetime as dt
import enum
from collections import deque
from decimal import Decimal
from fractions import Fraction
from typing import Any

from bsp.model.plain_data.plain import is_dataclass

TEMPORAL = (dt.date, dt.time, dt.datetime, dt.timedelta)


def simplified(item: Any) -> Any:
    """Return an Enum as its name, a dataclass as a dict of its fields, and so on, one level deep."""
    cls = type(item)
    if isinstance(item, enum.Enum):
        return item.name or str(item.value)  # A flag with no bit set has no name.
    if is_dataclass(cls):
        return {field.name: getattr(item, field.name, None) for field in dataclasses.fields(item)}
    if cls is deque or cls is range:
        return [*item]
    if cls is bytearray:
        return bytes(item)
    return str(item) if cls is Fraction else item


def simplified_for_text(item: Any) -> Any:
    """Like `simplified`, with times in ISO 8601, and a Decimal as a string, which keeps all its digits."""
    cls = type(item)
    if cls in TEMPORAL:
        return _iso_duration(item) if cls is dt.timedelta else item.isoformat()
    return str(item) if cls is Decimal else simplified(item)


def _iso_duration(duration: dt.timedelta) -> str:
    size = abs(duration)
    minutes, seconds = divmod(size.seconds, 60)
    exact = f"{seconds}.{size.microseconds:06}".rstrip("0").rstrip(".")
    clock = "".join(f"{count}{unit}" for count, unit in zip(divmod(minutes, 60), "HM", strict=True) if count)
    clock += f"{exact}S" if exact != "0" or not (clock or size.days) else ""
    return f"{'-' * (duration.days < 0)}P{f'{size.days}D' if size.days else ''}{clock and 'T'}{clock}"


def in_order(members: set[Any] | frozenset[Any]) -> list[Any]:
    """List a set in an order that is the same in every process."""
    try:
        return sorted(members)
    except TypeError:
        return sorted(members, key=repr)
