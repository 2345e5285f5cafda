"""Checks of the numbers that users pass as arguments."""

import numbers
import re
from typing import Any

from bsp.model.errors import InputError


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if whole and value >= least and (most is None or value <= most):
        return int(value)
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise InputError(f"{name} must be an integer {span}, not {value!r}")


def seconds_of(name: str, value: Any) -> float:
    if isinstance(value, numbers.Real) and 0.1 <= float(value) <= 1e6:
        return float(value)
    raise InputError(f"{name} must be from 0.1 to 1,000,000 seconds, not {value!r}")


def bytes_of(name: str, value: Any) -> int:
    """Take a number of bytes, or text such as "512M" or "1.5 GB", in powers of 1024."""
    if not isinstance(value, str):
        return whole_number(name, value, 1, 2**62)
    match = re.fullmatch(r"(\d{1,18}(?:\.\d+)?) ?(?:([kmgt])i?)?b?", value.strip().lower())
    size = int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " ")) if match else 0
    if not 1 <= size <= 2**62:
        raise InputError(f"{name} must be a size, such as 512M or 2G, not {value!r}")
    return size
