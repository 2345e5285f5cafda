"""Values as people read them, in a report or a notebook."""

import enum
import functools
import html
import itertools
import reprlib
from collections.abc import Sequence
from typing import Any

from bsp.io.writing.simplifying import simplified_for_text
from bsp.io.writing.text import Table
from bsp.model.errors import printable
from bsp.model.plain_data.plain import is_dataclass

NOTEBOOK_ROWS = 10
_LONGEST = 200


class _Brief(reprlib.Repr):
    def __init__(self, digits: int) -> None:
        super().__init__()
        self._digits = digits
        self.maxother = self.maxstring = self.maxlong = _LONGEST

    def repr1(self, item: Any, level: int) -> str:
        if is_dataclass(type(item)) and level > 0:
            fields = simplified_for_text(item).items()
            return f"({', '.join(f'{name}={self.repr1(each, level - 1)}' for name, each in fields)})"
        if (text := simplified_for_text(item)) is not item and isinstance(text, str):
            return text
        if isinstance(item, float):
            return f"{item:.{self._digits}g}"
        if isinstance(item, tuple) and hasattr(item, "_fields") and level > 0:
            pairs = zip(item._fields, item, strict=True)
            return f"({', '.join(f'{name}={self.repr1(each, level - 1)}' for name, each in pairs)})"
        return super().repr1(item, level)


_brief = functools.cache(_Brief)


def shown(item: Any, digits: int = 6) -> str:
    """Return one short line. Floats are rounded; integers, which may be ids, are not."""
    text = item if isinstance(item, str) and not isinstance(item, enum.Enum) else _brief(digits).repr(item)
    return printable(text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…")


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def duration(seconds: float) -> str:
    if seconds >= 100:
        minutes, rest = divmod(round(seconds), 60)
        return f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min {rest} s"
    if seconds >= 0.9995 or seconds == 0:
        return f"{seconds:.3g} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 0.0009995 else f"{seconds * 1e6:.0f} µs"


def notebook_html(heading: str, notes: Sequence[str], table: Table, count: int, plural: str) -> str:
    """Return lines of text, then the first of a table's `count` rows. The notebook styles it."""

    def row(tag: str, cells: Sequence[Any]) -> str:
        return f"<tr>{''.join(f'<{tag}>{_escaped(shown(cell))}</{tag}>' for cell in cells)}</tr>"

    rows = zip(*(column[:NOTEBOOK_ROWS].tolist() for column in table.values()), strict=True)
    body = "".join(row("td", cells) for cells in rows)
    lines = itertools.chain([f"<strong>{_escaped(heading)}</strong>"], map(_escaped, notes))
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{"<br>".join(lines)}</p>'
        + (f"<table><thead>{row('th', list(table))}</thead><tbody>{body}</tbody></table>" if body else "")
        + (f"<p>The first {NOTEBOOK_ROWS} of {count:,} {plural}.</p>" if count > NOTEBOOK_ROWS else "")
        + "</div>"
    )


def _escaped(text: str) -> str:
    return html.escape(printable(text))
