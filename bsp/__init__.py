"""Pregel for Python: a plain `compute()`, compiled, on a master and worker processes.

The names in `__all__` are public. All other modules are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bsp.version import __version__

# Names load when they are first used. A worker should not pay for the master and the readers, and the
# command has settings to make before NumPy starts.
_LAZY = {
    "graph.graph": ("Graph",),
    "graph.reading": ("read_graph",),
    "cluster.dask": ("DaskCluster",),
    "cluster.local": ("LocalCluster",),
    "master.running": ("run",),
    "model.aggregators": ("Aggregator",),
    "model.combiners": ("MAX", "MIN", "SUM"),
    "model.errors": ("CheckpointError", "ClusterError", "Error", "InputError", "ProgramError"),
    "model.program": ("VertexProgram",),
    "model.vertex": ("NO_VERTEX", "Edge", "GraphInfo", "Master", "Vertex", "VertexId"),
    "result": ("Result",),
}

if TYPE_CHECKING:
    from bsp import mapreduce, testing
    from bsp.cluster.dask import DaskCluster
    from bsp.cluster.local import LocalCluster
    from bsp.graph.graph import Graph
    from bsp.graph.reading import read_graph
    from bsp.master.running import run
    from bsp.model.aggregators import Aggregator
    from bsp.model.combiners import MAX, MIN, SUM
    from bsp.model.errors import CheckpointError, ClusterError, Error, InputError, ProgramError
    from bsp.model.program import VertexProgram
    from bsp.model.vertex import NO_VERTEX, Edge, GraphInfo, Master, Vertex, VertexId
    from bsp.result import Result
else:

    def __getattr__(name: str) -> Any:
        for module, names in _LAZY.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"bsp.{module}"), name)
                return globals()[name]
        if name in __all__:
            return importlib.import_module(f"bsp.{name}")
        raise AttributeError(f"module 'bsp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "MAX",
    "MIN",
    "NO_VERTEX",
    "SUM",
    "Aggregator",
    "CheckpointError",
    "ClusterError",
    "DaskCluster",
    "Edge",
    "Error",
    "Graph",
    "GraphInfo",
    "InputError",
    "LocalCluster",
    "Master",
    "ProgramError",
    "Result",
    "Vertex",
    "VertexId",
    "VertexProgram",
    "__version__",
    "mapreduce",
    "read_graph",
    "run",
    "testing",
]
