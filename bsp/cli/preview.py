"""The short table that a terminal gets in place of the whole result."""

from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from bsp.model.errors import printable
from bsp.result import Result, table_of

_ROWS = 20


def show(result: Result) -> None:
    columns = table_of(result)
    name, first = [*columns.items()][1]
    rows, caption = np.arange(len(result)), None
    if len(result) > _ROWS:
        rows, order = rows[:_ROWS], "first"
        # A column of finite floats is taken for scores, of which the highest are shown. The highest distances
        # are of no special interest, so those stay in the order of the ids.
        if first.dtype == np.float64 and np.isfinite(first).all() and name != "distance":
            rows, order = np.argsort(-first, kind="stable")[:_ROWS], f"highest by {name}"
        caption = f"{_ROWS} of {len(result):,} vertices, the {order}. Use --output FILE or a pipe for all."
    table = Table(*(Column(_cell(name)) for name in columns), box=box.SIMPLE_HEAD, show_edge=False)
    for row in zip(*(column[rows].tolist() for column in columns.values()), strict=True):
        table.add_row(*map(_cell, row))
    console = Console(highlight=False)
    console.print(table)
    if caption:
        console.print(_cell(caption), style="dim")


def _cell(item: Any) -> Text:
    """As Text, a name is not read as markup. Its control characters are escaped."""
    text = "" if item is None else f"{item:.6g}" if isinstance(item, float) else str(item)
    return Text(printable(text))
