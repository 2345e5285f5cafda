"""Run bsp and its peers in turn on the same graphs, check the answers, and compare with the targets.

The table goes to standard output. Results merge with those of earlier runs of the same graph, scale and seed,
into a .json, a .md and an .svg file. The exit status is 1 if a run fails or gives a wrong answer.

A peer that cannot be found is shown as missing:
  BSP_PEERS_PYTHON  an interpreter with scipy, networkit, igraph, networkx and pyspark; by default, this one
  GAP_DIR           the GAP Benchmark Suite, built: pr_spmv, sssp, bfs, cc and converter
  LIGRA_DIR         Ligra's apps, built with OPENMP=1: BellmanFord, BFS and Components
"""

import argparse
import itertools
import logging
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.compare import measuring, plot, records, table
from benchmarks.compare.contenders import ROOT, Failed, Stage, Task, execute
from benchmarks.compare.graphs import Dataset
from benchmarks.compare.rows import GROUPS, NAMES, PEERS, ROWS, Row

_GRAPHS = {"rmat": "R-MAT", "tree": "binary tree", "lognormal": "log-normal graph"}
log = logging.getLogger("benchmarks")


def _names(choices: list[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        if unknown := [name for name in text.split(",") if name not in choices]:
            raise argparse.ArgumentTypeError(f"{unknown[0]!r} is not among {', '.join(choices)}")
        return text.split(",")

    return parse


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.compare",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add, rows = parser.add_argument, [*NAMES, *GROUPS]
    left_out = "default leaves out tenfold and plain-data"
    add("--rows", type=_names(rows), default="default", help=f"{','.join(rows)}; {left_out}")
    add("--peers", type=_names(["bsp", *PEERS]), default=PEERS, help=f"{','.join(PEERS)}; bsp always runs")
    add("--graph", choices=_GRAPHS, default="rmat", help="for the rows that name none")
    add("--scale", type=int, default=20, help="R-MAT's; the other graphs grow with it (default: 20)")
    add("--seed", type=int, default=0)
    add("--repeats", type=int, default=5, help="slow contenders get fewer (default: 5)")
    add("--folder", type=Path, default=ROOT / "build" / "bench", help="for results and cached graphs")
    options = parser.parse_args(arguments)
    if not 8 <= options.scale <= 26 or options.repeats < 1 or options.seed < 0:
        parser.error("the scale must be from 8 to 26, the repeats at least 1, and the seed at least 0")
    return options


def _chosen(options: argparse.Namespace) -> list[Row]:
    names = {name for word in options.rows for name in GROUPS.get(word, [word])}
    peers = [None, *options.peers]
    return [
        row._replace(against={each: target for each, target in row.against.items() if each.peer in peers})
        for row in ROWS
        if row.name in names
    ]


def _commit() -> str:
    try:
        return execute("git", "describe", "--always", "--dirty")[1].strip()
    except (OSError, Failed):
        return "unknown"


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parse(arguments)
    folder, commit, new = options.folder.absolute(), _commit(), []
    folder.mkdir(parents=True, exist_ok=True)
    results = folder / f"{options.graph}-{options.scale}-{options.seed}.json"
    for (measure, kind), staged in itertools.groupby(
        _chosen(options), lambda row: (row.work.measure, row.work.graph)
    ):
        data = Dataset(kind or options.graph, options.scale, options.seed, folder / "graphs")
        with Stage() as stage:
            for work, rows in itertools.groupby(staged, lambda row: row.work):
                size = f"{data.edges.vertices:,} vertices, {len(data.edges.sources):,} edges"
                log.info("%s of %s on %s: %s", measure, work.algorithm, data.kind, size)
                new += measuring.compare([*rows], Task(work.algorithm, data, stage), options.repeats, commit)
                records.merge(results, new)  # At once, so that Ctrl-C loses little.

    merged = records.merge(results, new)
    graph = f"{_GRAPHS[options.graph]}, scale {options.scale}, seed {options.seed}"
    results.with_suffix(".svg").write_text(
        plot.svg(merged, f"bsp over its peers: less is better ({graph})"), "utf-8"
    )
    results.with_suffix(".md").write_text(text := table.markdown(merged), "utf-8")
    print(text, end="")
    log.info("%s, .md and .svg: measured at %s", results, ", ".join(sorted({each.commit for each in merged})))
    return int(any(each.trouble and not each.trouble.endswith("missing") for each in new))


if __name__ == "__main__":
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    sys.exit(main())
