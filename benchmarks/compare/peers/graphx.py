"""Spark GraphX, from the jars of the pyspark package: `local[2]`, two partitions, the graph cached in memory.

All of the work is in the JVM, which two iterations of each algorithm warm. Its PageRank loses the rank of
sinks, and rescales at the end. Its components are Pregel's, by the smallest id.
"""

import atexit
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pyspark import SparkConf, SparkContext

from benchmarks.compare.edges import DAMPING, ITERATIONS, Edges
from benchmarks.compare.peers.serving import Timed, serve, timed

_SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "8g",
    # The collector for throughput, which also leaves the cores to the others between runs.
    "spark.driver.extraJavaOptions": "-XX:+UseParallelGC",
    "spark.serializer": "org.apache.spark.serializer.KryoSerializer",
    "spark.shuffle.compress": "false",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
}


class GraphX:
    """A local Spark session that holds the graph."""

    def __init__(self, edges: Edges) -> None:
        os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
        context = SparkContext("local[2]", "compare", conf=SparkConf().setAll([*_SETTINGS.items()]))
        atexit.register(context.stop)
        jvm, text = context._jvm, Path(sys.argv[1]).with_suffix(".el")  # noqa: SLF001
        graphx, memory = jvm.org.apache.spark.graphx, jvm.org.apache.spark.storage.StorageLevel.MEMORY_ONLY()
        self.graph = graphx.GraphLoader.edgeListFile(context._jsc.sc(), str(text), False, 2, memory, memory)  # noqa: SLF001
        self.graph.cache().vertices().count()
        self.library, self.vertices = graphx.lib, edges.vertices
        self.types = [jvm.scala.reflect.ClassTag.Int()] * 2

    def pagerank(self) -> Timed:
        run = self.library.PageRank.run
        seconds, ranks = self._solve(lambda n: run(self.graph, n, 1 - DAMPING, *self.types), ITERATIONS)
        return seconds, ranks / self.vertices

    def components(self) -> Timed:
        run = self.library.ConnectedComponents.run
        return self._solve(lambda n: run(self.graph, n, *self.types), self.vertices)

    def _solve(self, run: Callable[[int], Any], iterations: int) -> Timed:
        def forced(count: int) -> Any:
            result = run(count)
            result.vertices().count()
            return result

        forced(2).unpersist(True)
        seconds, result = timed(forced, iterations)
        values = np.full(self.vertices, np.nan)
        with tempfile.TemporaryDirectory() as folder:
            result.vertices().saveAsTextFile(f"{folder}/values")
            for part in Path(folder, "values").glob("part-*"):
                for line in part.read_text().split():
                    vertex, value = line.strip("()").split(",")
                    values[int(vertex)] = float(value)
        result.unpersist(True)
        return seconds, values


if __name__ == "__main__":
    serve(GraphX)
