"""`bsp info`: what a file holds, and how it was read."""

import json
from typing import Any

import click
import numpy as np

from bsp.cli.graph_options import graph_options
from bsp.graph.reading import load
from bsp.graph.summary import Spread, summarize


@click.command()
@click.argument("graph")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@graph_options
def info(graph: str, as_json: bool, **options: Any) -> None:
    """Describe GRAPH: a file, a folder of part files, or - for standard input."""
    loaded = load(graph, **options)
    facts = {"format": loaded.format, **summarize(loaded.data)._asdict()}
    if as_json:
        click.echo(json.dumps({**{k: _for_json(v) for k, v in facts.items()}, "notes": loaded.notes}))
        return
    lines = [(name.replace("_", " "), _for_people(fact)) for name, fact in facts.items() if fact is not None]
    for name, shown in lines + [("note", note) for note in loaded.notes]:
        click.echo(f"{name:<16}{shown}")


def _for_json(fact: object) -> object:
    if isinstance(fact, Spread):
        return {
            name: number if np.isfinite(number) else repr(number) for name, number in fact._asdict().items()
        }
    return fact


def _for_people(fact: object) -> str:
    if isinstance(fact, Spread):
        return ", ".join(f"{name} {_for_people(number)}" for name, number in fact._asdict().items())
    if isinstance(fact, bool):
        return "yes" if fact else "no"
    if isinstance(fact, float):
        return f"{fact:,.6g}"
    if isinstance(fact, list):
        return ", ".join(name if name.isprintable() else repr(name) for name in fact)
    return f"{fact:,}" if isinstance(fact, int) else str(fact)
