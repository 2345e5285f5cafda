"""The frame of the superstep kernel. `frames.py` explains frames, and has those that this one steers."""

import platform
import sys

import numpy as np

from bsp.compiler.frame import Field
from bsp.model.kinds import BOOL
from bsp.model.spec import ProgramSpec

FUTEX_CALL = (
    {"x86_64": 202, "aarch64": 98, "riscv64": 98, "ppc64le": 221}.get(platform.machine())
    if sys.platform == "linux" and sys.maxsize > 2**32
    else None
)
"""The number of the futex system call, or None on a system where the kernel does not run."""

READY, COMPUTED, PUSHED, WAITING = range(4)
"""The stages at which the kernel returns. native/supersteps/loop.py explains them."""

COMPUTE_CELLS = {
    **{name: name for name in ("superstep", "active", "num_active", "scattered", "reducing", "sent")},
    **{name: name for name in ("broadcast_edges", "broadcasts_irregular", "broadcasts_count")},
    **{name: name for name in ("sends_count", "requests_count")},
    "broadcast_senders": "broadcasts_sender",
    "broadcast_along": "broadcasts_along",
    "broadcast_messages": "broadcasts_message",
}
PUSH_CELLS = {
    "push_senders": "indices",
    "push_along": "along",
    "push_messages": "messages",
    "push_count": "count",
    "push_sent": "sent",
    "num_found": "num_found",
}
FOLD_CELLS = {"fold_recipients": "indices", "fold_messages": "messages", "fold_count": "count"}
"""For each field that points to a cell of another frame, that cell's name there."""

_NUMBERS = (
    # The addresses of the program's two kernels, and of the three frames that they are called with.
    *("compute_entry", "message_entry", "compute_frame", "push_frame", "fold_frame"),
    # As in `Board`, and the number of Linux's futex call.
    *("rank", "workers", "first_tag", "spin_nanoseconds", "futex_call"),
    # As in `Passed`, with the superstep of its row 0. Times are nanoseconds on the monotonic clock.
    *("first_superstep", "most", "deadline", "pause_at"),
    # How many edges broadcasts must cover before a pull is considered.
    "pull_from",
    # The addresses of the arrays that a push fills, and the size of a message.
    *("found_index", "found_message", "message_bytes"),
    # The addresses of two of the rows of `AggregatorCells` and of `Passed.aggregates`, and the size of a row.
    *("aggregate_row", "reduced_row", "aggregates", "row_bytes"),
    *("num_aggregators", "num_carries", "num_marks", "num_local"),
)

SUPERSTEP_FIELDS = {
    **dict.fromkeys(_NUMBERS, Field()),
    # `passed` counts the barriers. `nanoseconds` is the time of the latest compute and push.
    **dict.fromkeys(("stage", "status", "passed", "nanoseconds"), Field(fixed=False)),
    **dict.fromkeys((*COMPUTE_CELLS, *PUSH_CELLS, *FOLD_CELLS), Field(np.int64)),
    "areas": Field(np.int64, read_only=True),
    "counts": Field(np.int64),
    # The slots that a push has found, where each worker's slots start, and where its found ones do.
    "found": Field(np.int64),
    "owner_offsets": Field(np.int64, read_only=True),
    "cuts": Field(np.int64),
    # As in `AggregatorCells`.
    "partial_row": Field(np.int64),
    "partial_distance": Field(np.int64),
    "aggregator_carries": Field(np.int64),
    # Whether a sum has wrapped in either mailbox.
    "outbox_carries": Field(BOOL),
    "inbox_carries": Field(BOOL),
    # What the next work list is made from, and the array that it is written to.
    "inbox_marks": Field(BOOL),
    "inbox_full": Field(BOOL),
    "awake": Field(BOOL),
    "work_list": Field(np.int64),
}


def suits_superstep_kernel(spec: ProgramSpec) -> bool:
    """Return whether the program has a combiner, and its messages and aggregators are all of numbers."""
    return spec.combiner is not None and all(
        each.typed for each in (spec.message, *(each.kind for each in spec.aggregators))
    )
