"""The graphs, and the cache of the files that are made from them."""

import functools
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

import bsp
from benchmarks.compare.edges import Edges
from bsp.graph import generators
from bsp.graph.graph import data_of

# At scale 20, rmat and lognormal have 16 million edges, and tree and grid 4 million.
GENERATORS: dict[str, Callable[[int, int], bsp.Graph]] = {
    "rmat": lambda scale, seed: generators.rmat(scale, seed=seed),
    "tree": lambda scale, seed: generators.binary_tree((4 << scale) - 1, seed=seed),
    "lognormal": lambda scale, seed: generators.log_normal(1 << scale - 3, seed=seed),
    "grid": lambda scale, seed: generators.grid(round(1000 * 2 ** (scale / 2 - 10)), seed=seed),
    # Of the ways to ten times the edges, this keeps the edges a vertex nearest to the usual.
    "tenfold": lambda scale, seed: generators.rmat(scale + 4, edge_factor=10, seed=seed),
    "reduced": lambda scale, seed: generators.rmat(scale - 5, seed=seed),
    "small": lambda scale, seed: generators.rmat(5, edge_factor=4, seed=seed),
}


@dataclass(frozen=True)
class Dataset:
    """A generated graph, whose files are made on first use and kept under `cache`."""

    kind: str
    scale: int
    seed: int
    cache: Path

    def file(self, name: str, write: Callable[[Path], object]) -> Path:
        """Return a file of this graph, which `write` makes if it is not there yet."""
        path = self.cache / f"{self.kind}-{self.scale}-{self.seed}" / name
        if not path.exists():
            logging.getLogger(__name__).info("  making %s", path.relative_to(self.cache))
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_name(f"partial-{name}")
            write(partial)
            partial.replace(path)
        return path

    @property
    def arrays(self) -> Path:
        return self.file("edges.npz", lambda path: self._generate().save(path))

    @functools.cached_property
    def edges(self) -> Edges:
        return Edges.load(self.arrays)

    def graph(self, weighted: bool) -> bsp.Graph:
        sources, targets, weights, *_ = self.edges
        return bsp.Graph.from_edges(sources, targets, weights.astype(np.float64) if weighted else None)

    def text(self, weighted: bool) -> Path:
        """GAP tells the two kinds by their extensions."""
        options = csv.WriteOptions(include_header=False, delimiter=" ")
        name = "edges.wel" if weighted else "edges.el"
        return self.file(name, lambda path: csv.write_csv(self._table(weighted), path, options))

    def csv(self) -> Path:
        return self.file("edges.csv", lambda path: csv.write_csv(self._table(weighted=True), path))

    def _table(self, weighted: bool) -> pa.Table:
        names = ["source", "target", "weight"][: 2 + weighted]
        return pa.table(list(self.edges[: len(names)]), names=names)

    def _generate(self) -> Edges:
        data = data_of(GENERATORS[self.kind](self.scale, self.seed))
        sources, targets, weights = data.sources, data.targets, data.weights.astype(np.uint8)
        if self.kind == "lognormal":
            # GAP and SciPy would each merge parallel edges in a way of their own.
            keep = np.sort(np.unique(sources.astype(np.int64) << 32 | targets, return_index=True)[1])
            keep = keep[sources[keep] != targets[keep]]
            sources, targets, weights = sources[keep], targets[keep], weights[keep]
        source = 0 if self.kind == "grid" else int(np.bincount(sources).argmax())
        return Edges(sources, targets, weights, len(data.ids), source)
