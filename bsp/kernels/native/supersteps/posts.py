"""The exchange and the barrier of the superstep kernel, on a `Board`.

In each round a worker writes one post, and then waits for every other's. A post is these words:

    TAG  VOTE  offsets[workers + 1]  aggregators' row  recipients (int32), padded to 8 bytes  messages

The messages for worker w are those from `offsets[w]` to `offsets[w + 1]`. The worker's own are not copied
there. Receivers combine straight from the post. The first words share a cache line, so that the barrier of
a superstep with little traffic costs one transfer between cores.
"""

from typing import Any

from bsp.comm.board import FIRST_POST, POST_WORDS, SLEEPING
from bsp.kernels.native.supersteps.system import (
    address_of,
    copy_bytes,
    load_ordered,
    now,
    relax,
    sleep_on,
    store_ordered,
    wake,
    words_at,
)

_TAG, VOTE, OFFSETS = range(3)
IDLE, BUSY, NEEDS_PYTHON = range(3)
"""The votes. The greatest decides."""

_SPINS_BETWEEN_CLOCKS = 32
_SLEEP_NANOSECONDS = 20_000_000


def post_of(frame: Any, worker: int) -> int:
    """Return the address of a worker's post for this round."""
    return frame.areas[worker] + 8 * (FIRST_POST + (frame.passed & 1) * POST_WORDS)  # type: ignore[no-any-return]


def row_in(frame: Any, post: int) -> int:
    return post + 8 * (OFFSETS + frame.workers + 1)  # type: ignore[no-any-return]


def recipients_in(frame: Any, post: int) -> int:
    return row_in(frame, post) + frame.row_bytes  # type: ignore[no-any-return]


def messages_in(frame: Any, post: int, count: int) -> int:
    return recipients_in(frame, post) + 8 * (count + 1 >> 1)


def write_post(frame: Any) -> bool:
    """Copy in the aggregators' row, and the pushed messages that are for peers. Return whether they fit."""
    post, start, end = post_of(frame, frame.rank), frame.cuts[frame.rank], frame.cuts[frame.rank + 1]
    after = frame.cuts[frame.workers] - end
    recipients, messages = recipients_in(frame, post), messages_in(frame, post, start + after)
    if messages + (start + after) * frame.message_bytes > post + 8 * POST_WORDS:
        return False
    for worker in range(frame.workers + 1):
        words_at(post)[OFFSETS + worker] = frame.cuts[worker] - (end - start if worker > frame.rank else 0)
    copy_bytes(row_in(frame, post), address_of(frame.partial_row), frame.row_bytes)
    if start + after:
        _copy_around(recipients, frame.found_index, 4, start, end, after)
        _copy_around(messages, frame.found_message, frame.message_bytes, start, end, after)
    return True


def _copy_around(target: int, source: int, size: int, start: int, end: int, after: int) -> None:
    copy_bytes(target, source, start * size)
    copy_bytes(target + start * size, source + end * size, after * size)


def publish(frame: Any, vote: int) -> None:
    post = post_of(frame, frame.rank)
    words_at(post)[VOTE] = vote
    store_ordered(post + 8 * _TAG, frame.first_tag + frame.passed)
    # A peer sets SLEEPING before the system looks at the tag again. So it sees the new tag, or is seen here.
    for worker in range(frame.workers):
        if load_ordered(frame.areas[worker] + 8 * SLEEPING):
            wake(frame.futex_call, post + 8 * _TAG)
            break


def await_post(frame: Any, worker: int) -> bool:
    """Wait for a worker's post. Return False if it has not come after some time."""
    address, tag = post_of(frame, worker) + 8 * _TAG, frame.first_tag + frame.passed
    if load_ordered(address) == tag:
        return True
    until = now() + frame.spin_nanoseconds
    while now() < until:
        for _ in range(_SPINS_BETWEEN_CLOCKS):
            if load_ordered(address) == tag:
                return True
            relax()
    sleeping = frame.areas[frame.rank] + 8 * SLEEPING
    store_ordered(sleeping, 1)
    if (seen := load_ordered(address)) != tag:
        sleep_on(frame.futex_call, address, seen, _SLEEP_NANOSECONDS)
    store_ordered(sleeping, 0)
    return load_ordered(address) == tag  # type: ignore[no-any-return]
