"""The superstep kernel: compute, push, exchange, reduce the aggregators, deliver, and again.

It is the same for all programs. It calls the program's own kernels through their addresses, and steers them
by writing the cells of their frames, which it sees as arrays of one item. So each step is the very code that
a superstep in Python calls, and gives the same bits.

It completes only an ordinary superstep, after which the run goes on. At any other, on any worker, all return
before anything is delivered, and Python does the rest of that superstep. `stage` says how far it has come:

- READY: between two supersteps. The kernel pauses there now and then, and when a sum has wrapped.
- COMPUTED, PUSHED: the superstep is left to Python after that step.
- WAITING: a peer is late. Python looks for news from the master, and calls the kernel again.

If one of the program's kernels fails, `status` is its status, and the stage is that of the failed step.
"""

from typing import Any

from bsp.engine import report
from bsp.kernels.native.sorting import scan
from bsp.kernels.native.supersteps import posts
from bsp.kernels.native.supersteps.posts import BUSY, IDLE, NEEDS_PYTHON, OFFSETS, VOTE, post_of
from bsp.kernels.native.supersteps.system import address_of, call_kernel, copy_bytes, now, words_at
from bsp.kernels.superstep_frame import COMPUTED, PUSHED, READY, WAITING

_ROW = len(report.COUNTS)
_ACTIVE, _MESSAGES, _IN_TRANSIT, _BYTES, _PULLED, _COMPUTING, _EXCHANGING = report.COUNTS


def superstep_kernel(frame: Any) -> None:
    while True:
        if frame.stage == READY:
            vote = _compute_and_push(frame)
            posts.publish(frame, vote)
            if vote == NEEDS_PYTHON:
                return
        frame.stage, vote = WAITING, IDLE
        for worker in range(frame.workers):
            if not posts.await_post(frame, worker):
                return
            vote = max(vote, words_at(post_of(frame, worker))[VOTE])
        frame.stage, resumed = PUSHED, now()
        if vote != BUSY or not _reduce(frame):
            return
        frame.stage = READY
        if not _deliver(frame):
            return
        ended = now()
        frame.counts[frame.passed * _ROW + _EXCHANGING] += ended - resumed
        frame.passed += 1
        if ended > frame.pause_at or frame.inbox_carries[0]:
            return


def _compute_and_push(frame: Any) -> int:
    """Return this worker's vote."""
    started, frame.stage = now(), COMPUTED
    frame.superstep[0] = frame.first_superstep + frame.passed
    frame.sent[0] = frame.broadcast_edges[0] = frame.broadcasts_irregular[0] = 0
    for word in range(frame.row_bytes >> 3):
        frame.partial_row[word] = 0
    frame.status = call_kernel(frame.compute_entry, frame.compute_frame)
    if not frame.status and _is_ordinary(frame, started):
        frame.stage = PUSHED
        _push(frame)
    pushed = now()
    frame.nanoseconds = pushed - started
    if frame.status or frame.stage == COMPUTED or frame.outbox_carries[0] or not posts.write_post(frame):
        return NEEDS_PYTHON

    own, row = frame.cuts[frame.rank + 1] - frame.cuts[frame.rank], frame.passed * _ROW
    frame.counts[row + _ACTIVE], frame.counts[row + _MESSAGES] = frame.num_active[0], frame.sent[0]
    frame.counts[row + _IN_TRANSIT], frame.counts[row + _PULLED] = frame.cuts[frame.workers], 0
    frame.counts[row + _BYTES] = (frame.cuts[frame.workers] - own) * (4 + frame.message_bytes)
    frame.counts[row + _COMPUTING], frame.counts[row + _EXCHANGING] = pushed - started, 0
    return BUSY if frame.sent[0] or _any_awake(frame) else IDLE


def _is_ordinary(frame: Any, started: int) -> bool:
    for position in range(frame.num_carries):
        if frame.aggregator_carries[position]:
            return False
    may_pull = not frame.broadcasts_irregular[0] and frame.broadcast_edges[0] >= frame.pull_from
    is_last = frame.passed >= frame.most or started >= frame.deadline
    return not (may_pull or is_last or frame.sends_count[0] or frame.requests_count[0])


def _any_awake(frame: Any) -> bool:
    active = words_at(frame.active[0])
    for turn in range(frame.num_active[0]):  # noqa: SIM110
        if frame.awake[active[turn]]:
            return True
    return False


def _push(frame: Any) -> None:
    """Push the broadcasts, empty the outbox, and set `cuts` to where each worker's messages start."""
    frame.num_found[0] = 0
    if frame.sent[0]:
        frame.push_senders[0], frame.push_along[0] = frame.broadcast_senders[0], frame.broadcast_along[0]
        frame.push_messages[0], frame.push_count[0] = frame.broadcast_messages[0], frame.broadcasts_count[0]
        frame.push_sent[0], frame.broadcasts_count[0] = frame.sent[0], 0
        frame.status = call_kernel(frame.message_entry, frame.push_frame)
    low = 0
    for worker in range(1, frame.workers + 1):
        high = frame.num_found[0]
        while low < high:
            middle = low + high >> 1
            if frame.found[middle] < frame.owner_offsets[worker]:
                low = middle + 1
            else:
                high = middle
        frame.cuts[worker] = low


def _reduce(frame: Any) -> bool:
    """Work out the aggregators' next values. A failure is one on all workers, and changes nothing."""
    if not frame.num_aggregators:
        return True
    for worker in range(frame.workers):
        frame.partial_distance[worker] = posts.row_in(frame, post_of(frame, worker)) - address_of(
            frame.partial_row
        )
    frame.reducing[0] = 1
    status = call_kernel(frame.compute_entry, frame.compute_frame)
    frame.reducing[0] = 0
    if status:
        return False
    copy_bytes(frame.aggregate_row, frame.reduced_row, frame.row_bytes)
    copy_bytes(frame.aggregates + frame.passed * frame.row_bytes, frame.reduced_row, frame.row_bytes)
    return True


def _deliver(frame: Any) -> bool:
    """Combine the messages into the inbox in order of rank, and make the next work list."""
    for worker in range(frame.workers):
        if worker == frame.rank:
            start, end = frame.cuts[worker], frame.cuts[worker + 1]
            recipients, messages = frame.found_index, frame.found_message
        else:
            post = post_of(frame, worker)
            start, end = words_at(post)[OFFSETS + frame.rank], words_at(post)[OFFSETS + frame.rank + 1]
            recipients = posts.recipients_in(frame, post)
            messages = posts.messages_in(frame, post, words_at(post)[OFFSETS + frame.workers])
        if start < end:
            frame.fold_recipients[0], frame.fold_count[0] = recipients + 4 * start, end - start
            frame.fold_messages[0] = messages + start * frame.message_bytes
            frame.counts[frame.passed * _ROW + _IN_TRANSIT] -= end - start
            frame.status = call_kernel(frame.message_entry, frame.fold_frame)
            if frame.status:
                return False
    count = scan(frame.inbox_marks, frame.num_marks, frame.inbox_full, frame.awake, frame.work_list)
    frame.active[0], frame.num_active[0] = address_of(frame.work_list), count
    frame.scattered[0] = 2 * count < frame.num_local
    return True
