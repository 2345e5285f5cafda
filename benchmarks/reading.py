"""How fast a text file becomes a `Graph`, beside Arrow's bare parse of the same file.

    python benchmarks/reading.py            # R-MAT at scale 20 (220 MB), a tenth of it, and with names
    python benchmarks/reading.py --large    # also ten times it: 2.2 GB on disk, about 5 GB of memory

Each measurement is a fresh process that has done its imports. The best of the repeats counts.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from bsp.graph.generators import rmat
from bsp.graph.graph import data_of
from bsp.graph.reading import read_graph


class Measurement(NamedTuple):
    """What reading one file cost."""

    seconds: float
    peak_bytes: int
    edges: int


def write_files(folder: Path, scale: int, large: bool) -> None:
    data = data_of(rmat(scale, weighted=False))
    ends = [data.ids.labels[data.sources], data.ids.labels[data.targets]]

    def write(name: str, columns: list) -> None:
        options = csv.WriteOptions(include_header=False, delimiter=" ", quoting_style="none")
        with (folder / name).open("ab") as file:
            csv.write_csv(pa.table(columns, names=["source", "target"]), file, options)

    write("integers", ends)
    write("tenth", [end[: len(end) // 10] for end in ends])
    names = [pc.binary_join_element_wise("v", pa.array(end).cast(pa.string()), "") for end in ends]
    write("names", names)
    # Ten copies with ids of their own, so that the vertices grow with the edges.
    for copy in range(10 if large else 0):
        write("tenfold", [end + (copy << scale) for end in ends])


def measure_here(reader: str, path: str) -> Measurement:
    at_rest = peak_bytes()
    start = time.perf_counter()
    if reader == "arrow":
        options = csv.ReadOptions(autogenerate_column_names=True), csv.ParseOptions(delimiter=" ")
        edges = csv.read_csv(path, *options).num_rows
    else:
        edges = read_graph(path).num_edges
    return Measurement(time.perf_counter() - start, peak_bytes() - at_rest, edges)


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def in_new_process(*arguments: object) -> str:
    return subprocess.check_output([sys.executable, __file__, *map(str, arguments)], text=True)


def compare(folder: Path, repeats: int) -> None:
    files = [name for name in ("integers", "names", "tenth", "tenfold") if (folder / name).exists()]
    rows = [("arrow", "integers")] + [("bsp", name) for name in files]
    runs: dict[tuple[str, str], list[Measurement]] = {row: [] for row in rows}
    for _ in range(repeats):
        for reader, name in rows:
            output = in_new_process("--measure", reader, folder / name)
            runs[reader, name].append(Measurement(*json.loads(output)))
    best = {row: min(measurements) for row, measurements in runs.items()}

    print(f"{'reader':8}{'file':10}{'MB':>7}{'edges':>13}{'seconds':>9}{'peak bytes an edge':>20}")
    for (reader, name), (seconds, peak, edges) in best.items():
        size = (folder / name).stat().st_size / 1e6
        print(f"{reader:8}{name:10}{size:7.0f}{edges:13,}{seconds:9.2f}{peak / edges:20.1f}")
    base, arrow, names = best["bsp", "integers"], best["arrow", "integers"], best["bsp", "names"]
    print(f"\nbsp / Arrow's bare parse: {base.seconds / arrow.seconds:.2f} (target: 2.5 at most)")
    print(f"names / integers: {names.seconds / base.seconds:.2f} (target: 3 at most)")
    for name in files[2:]:
        seconds, peak, edges = best["bsp", name]
        growth = edges / base.edges
        time_ratio, memory_ratio = seconds / base.seconds / growth, peak / base.peak_bytes / growth
        print(f"{name} / integers, for each edge: time {time_ratio:.2f}, memory {memory_ratio:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scale", type=int, default=20)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure_here(*arguments.measure)))
    elif arguments.write:
        write_files(arguments.write, arguments.scale, arguments.large)
    else:
        with tempfile.TemporaryDirectory() as folder:
            # Not in this process, since a child starts with its parent's peak of memory.
            in_new_process("--write", folder, "--scale", arguments.scale, *["--large"] * arguments.large)
            compare(Path(folder), arguments.repeats)


if __name__ == "__main__":
    main()
