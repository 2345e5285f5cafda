"""Calls the superstep kernel, which spares a small superstep the 100 microseconds that Python would add."""

import time

import numpy as np

from bsp.comm.board import Board
from bsp.comm.communicator import Communicator, PeerFailed
from bsp.compiler.frame import Frame, address_of
from bsp.compiler.machine_code import MachineCode, load, why_stopped
from bsp.engine.messaging import routing
from bsp.engine.messaging.mailboxes import Slots
from bsp.engine.messaging.strategy import fewest_to_pull
from bsp.engine.passed import Passed
from bsp.engine.state import State
from bsp.engine.tier import Computed
from bsp.kernels import superstep_frame as fields
from bsp.kernels.combining import point_at_slots
from bsp.kernels.frames import PUSH
from bsp.kernels.superstep_frame import COMPUTED, FUTEX_CALL, READY, WAITING
from bsp.kernels.tier import CompiledTier

# So often the kernel returns, for Python to free plain data and to see whether busy-waiting still pays.
_PAUSE_NANOSECONDS = 30_000_000


class SuperstepLoop:
    """Runs ahead of `Engine` through the supersteps that need nothing but the kernels.

    Those are the ones in which messages of numbers are pushed along edges under a combiner, between workers
    that share a `Board`. It works on the tier's own frames, so either can take over from the other.
    """

    def __init__(self, state: State, tier: CompiledTier, code: MachineCode, peers: Communicator) -> None:
        self._state, self._tier, self._code, self._peers = state, tier, code, peers
        self._frame = frame = Frame(fields.SUPERSTEP_FIELDS)
        assert tier.combining is not None
        assert tier.message_kernel is not None
        self._combining, aggregators = tier.combining, tier.aggregators
        self._folding = self._combining.new_folding_frame()
        others = {
            "compute_frame": (tier.frame, fields.COMPUTE_CELLS),
            "push_frame": (self._combining.frame, fields.PUSH_CELLS),
            "fold_frame": (self._folding, fields.FOLD_CELLS),
        }
        for name, (other, cells) in others.items():
            frame[name] = other.address
            frame.point(**{field: other.cell(cell) for field, cell in cells.items()})
        frame.set(compute_entry=tier.compute_kernel.address, message_entry=tier.message_kernel.address)
        frame.set(rank=peers.rank, workers=peers.size, futex_call=FUTEX_CALL or 0)
        frame.set(
            message_bytes=state.message_kind.dtype.itemsize, row_bytes=aggregators.rows["partial"].itemsize
        )
        frame.set(num_aggregators=len(state.spec.aggregators), num_carries=len(aggregators.carries))
        frame.set(**{f"{role}_row": address_of(aggregators.rows[role]) for role in ("aggregate", "reduced")})
        frame.point(
            partial_row=aggregators.rows["partial"].view(np.int64), aggregator_carries=aggregators.carries
        )
        frame.point(partial_distance=aggregators.partial_distance, cuts=np.zeros(peers.size + 1, np.int64))
        self._revision = -1

    def run_ahead(self, passed: Passed) -> Computed | None:
        """Pass as many barriers as can be. Return what `compute` has made of the superstep after them.

        That is None where the workers share no board, and then nothing has been done.
        """
        state, tier, frame = self._state, self._tier, self._frame
        while board := FUTEX_CALL and self._peers.board():
            tier.prepare(passed.step)
            tier.aggregators.note_totals([each.total for each in passed.aggregators])
            self._point_at(passed, board)
            self._run()
            if frame["passed"] > passed.count:
                state.active = frame.arrays["work_list"][: tier.frame["num_active"]]
                passed.advance(frame["passed"])
            tier.frame.read_counts()  # Should it raise, the error is told for `passed.step`.
            stage, status = frame["stage"], frame["status"]
            if stage != COMPUTED and status:
                tier.explain_messages(self._folding if stage == READY else self._combining.frame, status)
            if stage != READY:
                self._combining.has_pushed = stage != COMPUTED
                computed = tier.finish(passed.step, status)
                if self._combining.has_pushed:
                    computed.pullable = 0
                computed.seconds = frame["nanoseconds"] / 1e9
                return computed
            routing.finish_sums(state, passed.step.superstep - 1)
        return None

    def _run(self) -> None:
        kernel, frame, has_withdrawn = load(self._code), self._frame, False
        while not (status := kernel(frame.address)) and frame["stage"] == WAITING:
            # A peer may have posted just before it withdrew, so the kernel looks once more.
            if has_withdrawn:
                raise PeerFailed
            has_withdrawn = self._peers.has_any_withdrawn()
        assert not status, why_stopped(frame.address, status)

    def _point_at(self, passed: Passed, board: Board) -> None:
        state, frame, partition = self._state, self._frame, self._state.partition
        if self._revision != state.revision:
            self._point_at_partition()
        self._combining.frame.set(operation=PUSH)
        self._tier.frame.attach_logs()
        frame.point(areas=board.areas, counts=passed.counts)
        frame.set(
            stage=READY,
            status=0,
            passed=passed.count,
            first_superstep=passed.step.superstep - passed.count,
            # The kernel cannot order vertices or slots that mutation has added out of order.
            most=passed.most if partition.is_in_order else 0,
            deadline=int(passed.deadline * 1e9),
            pause_at=time.monotonic_ns() + _PAUSE_NANOSECONDS,
            aggregates=address_of(passed.aggregates),
            first_tag=board.first_tag,
            spin_nanoseconds=int(board.spin_seconds * 1e9),
        )

    def _point_at_partition(self) -> None:
        state, frame, pushed = self._state, self._frame, self._combining.frame.arrays
        self._revision, full = state.revision, state.inbox.full
        assert isinstance(state.inbox, Slots)
        point_at_slots(self._folding, state.inbox)
        frame.point(found=pushed["found"], owner_offsets=state.partition.owner_offsets)
        frame.set(**{name: address_of(pushed[name]) for name in ("found_index", "found_message")})
        frame.point(
            outbox_carries=pushed["carries_pending"], inbox_carries=self._folding.arrays["carries_pending"]
        )
        frame.point(inbox_marks=full.marks, inbox_full=full.raised, awake=state.awake)
        if "work_list" not in frame.arrays or len(frame.arrays["work_list"]) != len(full.raised):
            frame.point(work_list=np.empty(len(full.raised), np.int64))
        frame.set(num_marks=len(full.marks), num_local=len(state.values), pull_from=fewest_to_pull(state))
