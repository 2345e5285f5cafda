"""`python -m workers`: a worker, set up by one line of JSON on standard input."""

import gc
import json
import os
import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec

gc.disable()  # Imports make no garbage. `serve` enables it again.

# The bsp beside this package may not be the first on the path, or on it at all.
spec = PathFinder.find_spec("bsp", [os.path.dirname(os.path.dirname(__file__))])
if spec and spec.loader:
    sys.modules["bsp"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["bsp"])

from bsp.service.import_order import VARIABLE, ImportOrder  # noqa: E402

if order := os.environ.pop(VARIABLE, None):
    ImportOrder(*json.loads(order)).adopt()

from bsp.cluster.launching import Settings  # noqa: E402
from workers.process import serve  # noqa: E402

# A program that imports `workers` means its own.
for name in [name for name in sys.modules if name.partition(".")[0] == "workers"]:
    del sys.modules[name]

serve(Settings(**json.loads(sys.stdin.readline())))
