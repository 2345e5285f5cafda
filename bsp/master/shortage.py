"""Out-of-memory errors that the master words: for itself, and for a worker that died without a reply."""

import contextlib
import itertools
import traceback
from collections.abc import Callable, Iterator

from bsp import heap
from bsp.engine import memory_use
from bsp.master.control import Control
from bsp.master.loading.sources import GraphSource
from bsp.master.loop import call_back
from bsp.model.errors import ProgramError
from bsp.service import shortage

_SUPERSTEPS_SHOWN = 3

READING, DISTRIBUTING = "while reading the graph", "while sending the graph to the workers"
COLLECTING = "while collecting the result"
_IN_SHARES = "give several workers a file that they can read in shares, so that the master holds no edges"
_REMEDIES = {
    READING: _IN_SHARES,
    DISTRIBUTING: _IN_SHARES,
    COLLECTING: "have the workers write the result, with --output FOLDER/",
}
_IN_SUPERSTEPS = "keep less in aggregators, in master_compute and in traces"


@contextlib.contextmanager
def on_master(where: str | Callable[[], str]) -> Iterator[None]:
    """Should this process run out of memory, say where, and what would help."""

    def account(error: BaseException) -> str:
        place = where if isinstance(where, str) else where()
        advice = shortage.advice(_REMEDIES.get(place, _IN_SUPERSTEPS), last="allow it more memory")
        return f"the master ran out of memory {place}. {shortage.size_and_limit(error)} {advice}"

    heap.hold_reserve()
    try:
        yield
    except MemoryError as error:
        heap.release_reserve()
        if isinstance(error, shortage.OutOfMemory) or _came_from_callback(error):
            raise
        raise shortage.OutOfMemory(account(error)) from error
    except ProgramError as error:  # From master_compute, or an aggregator's function.
        if not isinstance(error.__context__, MemoryError):
            raise
        heap.release_reserve()
        raise ProgramError(f"{error}\n\n{account(error.__context__)}") from None


def _came_from_callback(error: BaseException) -> bool:
    """What `on_superstep` raises reaches the caller as it is."""
    return any(frame.f_code is call_back.__code__ for frame, _ in traceback.walk_tb(error.__traceback__))


def size_of_graph(source: GraphSource, workers: int) -> str:
    shared = f", for {workers:,} workers" * (workers > 1)
    return f"The input has {len(source.ids):,} vertices and {source.num_edges:,} edges{shared}."


def growth_before_loss(control: Control | None, source: GraphSource | None, workers: int) -> str:
    """Say from the history what was growing before a worker was lost, and what would help."""
    if source is None:
        return shortage.advice()
    if control is None:
        return f"{size_of_graph(source, workers)} {shortage.advice()}"
    spec, latest = control.spec, control.history.latest(_SUPERSTEPS_SHOWN)
    sentences, remedies = [size_of_graph(source, workers)], []
    if control.num_vertices > len(source.ids) or control.num_edges > source.num_edges:
        sentences.append(
            f"It had grown to {control.num_vertices:,} vertices and {control.num_edges:,} edges."
        )
        remedies.append(memory_use.FEWER_EDGES)
    if latest:
        counts = ", ".join(f"{each.messages:,} in superstep {each.superstep}" for each in latest)
        growing = len(latest) > 1 and all(a.messages < b.messages for a, b in itertools.pairwise(latest))
        sentences.append(f"Messages {'were growing' if growing else 'sent'}: {counts}.")
    if spec.combiner is None or not spec.message.typed:
        remedies.append(memory_use.fewer_messages(spec))
    if not spec.value.typed:
        sentences.append("The values are objects, which may have grown too.")
        remedies.append(memory_use.SMALLER_VALUES)
    return " ".join([*sentences, shortage.advice(*remedies)])
