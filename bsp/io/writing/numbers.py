"""Formats many rows of numbers with Arrow, giving the text of Python's `repr` several times faster."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from bsp.io.writing.arrow import from_numbers, from_strings

_END = 99


def can_write(column: NDArray[Any]) -> bool:
    return column.dtype.kind == "i" or (column.dtype == np.float64 and _formats_as_expected())


def rows(columns: list[NDArray[Any]], delimiter: str) -> bytes:
    arrays = [from_numbers(each) if each.dtype.kind == "i" else _formatted(each) for each in columns]
    options = csv.WriteOptions(
        include_header=False, delimiter=delimiter, batch_size=8192, quoting_style="none"
    )
    sink = pa.BufferOutputStream()
    csv.write_csv(pa.RecordBatch.from_arrays(arrays, names=[""] * len(columns)), sink, options)
    return bytes(sink.getvalue())


def _formatted(floats: NDArray[np.float64]) -> Any:
    """Return floats as Arrow strings that equal their `repr`.

    Arrow finds the same shortest digits as Python, but differs in when it writes ".0" or an exponent, so the
    text is rewritten for each range of magnitudes in which they differ.
    """
    sizes = np.abs(floats)
    text = from_numbers(sizes).cast("string")

    def rewrite(chosen: NDArray[np.bool_], change: Callable[[Any], Any]) -> None:
        nonlocal text
        if chosen.any():
            mask = from_numbers(chosen.view(np.uint8)).cast("bool")
            text = pc.replace_with_mask(text, mask, change(text.filter(mask)))

    def within(least: float, limit: float) -> NDArray[np.bool_]:
        return (least <= sizes) & (sizes < limit)

    with np.errstate(invalid="ignore"):
        rewrite(within(0, 1e10) & (sizes == np.floor(sizes)), lambda some: _insert(some, _END, ".0"))
    rewrite(within(1e-9, 1e-6), lambda some: _insert(some, -1, "0"))
    rewrite(within(1e-6, 1e-5), functools.partial(_with_exponent, 6))
    rewrite(within(1e-5, 1e-4), functools.partial(_with_exponent, 5))
    large = within(1e10, 1e16)
    rewrite(large, lambda _: from_strings([*map(repr, sizes[large].tolist())]).cast("string"))
    rewrite(np.signbit(floats) & ~np.isnan(floats), lambda some: _insert(some, 0, "-"))
    return text


def _with_exponent(places: int, fractions: Any) -> Any:
    digits = pc.ascii_ltrim(fractions, "0.")
    return _insert(pc.ascii_rtrim(_insert(digits, 1, "."), "."), _END, f"e-0{places}")


def _insert(texts: Any, position: int, inserted: str) -> Any:
    return pc.binary_replace_slice(texts, position, position, inserted)


@functools.cache
def _formats_as_expected() -> bool:
    """Check `_formatted` against `repr`, since Arrow's format is undocumented and may change."""
    probes = [sign * 10.0**power for power in range(-12, 24) for sign in (1, -1.25, 0)] + [np.inf, np.nan]
    return bool(_formatted(np.array(probes)).to_pylist() == [*map(repr, probes)])
