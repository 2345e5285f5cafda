"""The memory of a fresh master and its workers, which read a file, in bytes an edge above their size at rest.

It is the sum of their proportional set sizes (so, Linux only), which counts a shared page once, sampled from
outside. They are at rest after a compiled run in which they read a tiny file. "Loading" is the peak up to the
first barrier, and "running" the peak from there to the last.
"""

import contextlib
import dataclasses
import itertools
import select
import sys
from unittest import mock

import numpy as np
import psutil

import bsp
from benchmarks.compare import answers, ours
from benchmarks.compare.contenders import CORES, Contender, Failed, Missing, Runs, Sample, Task, spawned

_SECONDS_BETWEEN_SAMPLES = 0.005
_LIMITS = {"loading": 48.0, "running": 24.0}


def _size(master: psutil.Process) -> int:
    total = 0
    for process in [master, *master.children(recursive=True)]:
        with contextlib.suppress(psutil.NoSuchProcess):
            total += process.memory_full_info().pss
    return total


def runs(task: Task) -> Runs:
    if not psutil.LINUX:
        raise Missing("proportional set sizes need Linux")
    tiny = dataclasses.replace(task.data, kind="rmat", scale=12)  # Far smaller, and Arrow is not needed.
    answer = task.stage.scratch / "answer.npy"
    files = [each for data in (tiny, task.data) for each in (data.text(task.weighted), data.edges.source)]
    while True:
        sizes, peaks, peak = [], [], 0
        with spawned(sys.executable, "-m", __name__, task.algorithm, answer, *files) as probe:
            master = psutil.Process(probe.pid)
            while True:
                paused = select.select([probe.stdout], [], [], _SECONDS_BETWEEN_SAMPLES)[0]
                if paused and probe.stdout.readline() != "pause\n":
                    break
                peak = max(peak, size := _size(master))
                if paused:
                    sizes, peaks, peak = [*sizes, size], [*peaks, peak], 0
                    print(file=probe.stdin)
        if probe.returncode:
            raise Failed(f"the master whose memory is measured ended with {probe.returncode}")
        above = (np.array([peaks[1], max(peaks[2:])]) - sizes[0]) / len(task.data.edges.sources)
        checked = answers.check(task.algorithm, task.data, np.load(answer))
        yield Sample(dict(zip(("loading", "running"), above.tolist(), strict=True)), checked)


def _probe(algorithm: str, answer: str, tiny: str, tiny_source: str, path: str, source: str) -> None:
    """Pause at rest and at every barrier, until the size is taken."""

    def pause(_: object = None) -> None:
        print("pause", flush=True)
        sys.stdin.readline()

    # The workers must read the tiny file too, or importing their parser would count against the edges.
    with (
        mock.patch("bsp.master.loading.scattered.WORTH_SPLITTING_BYTES", 0),
        bsp.LocalCluster(CORES) as cluster,
    ):
        bsp.run(ours.built_in(algorithm, int(tiny_source)), tiny, cluster=cluster, compile=True)
        pause()
        program = ours.built_in(algorithm, int(source))
        np.save(answer, bsp.run(program, path, cluster=cluster, compile=True, on_superstep=pause).values)
        print("done", flush=True)


MEMORY = Contender("bsp", runs)
LIMIT = Contender("the limit", lambda task: (Sample(_LIMITS, "") for _ in itertools.count()))

if __name__ == "__main__":
    _probe(*sys.argv[1:])
