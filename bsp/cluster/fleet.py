"""The master's view of its worker processes: waiting for them, commanding them, and noticing a loss."""

import abc
import logging
import math
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bsp.cluster.losses import Ending, WorkerLost
from bsp.comm.codec import Garbled
from bsp.comm.communicator import LinkLost
from bsp.engine.tier import ProgramFault
from bsp.io.item_files import Damaged
from bsp.model.errors import CheckpointError, ClusterError, InputError, ProgramError, printable
from bsp.service import protocol
from bsp.service.protocol import Command, Reply
from bsp.service.shortage import OutOfMemory

if TYPE_CHECKING:  # A run in one process does not import ZeroMQ.
    from bsp.comm.master_socket import MasterSocket

Identity = bytes

_WATCH_SECONDS = 0.1
# After one worker has failed, the others get this long to reply. One of them may have failed at an earlier
# vertex or line, and the user is shown the earliest failure.
_GRACE_SECONDS = 3
_ERRORS = {
    error.__name__: error for error in (InputError, ProgramError, CheckpointError, Damaged, OutOfMemory)
}


class Launcher(abc.ABC):
    """Starts and ends a fleet's workers.

    It gives each worker a launch id. The worker repeats it in its Hello, by which the fleet matches the
    connection to the process.
    """

    patience: float
    """Seconds without a new worker after which the wait for them is given up."""
    starts_at_once = False
    """Whether workers start without queueing, so that a late one must be frozen and is worth replacing."""
    ending_delay = 0.0
    """The seconds that `ending` may need, after a worker's connection breaks, to know how it ended."""

    def await_room(self) -> None:  # noqa: B027
        """Called before the workers that are still missing are started."""

    @abc.abstractmethod
    def start(self) -> int | None:
        """Start a worker and return its launch id, or None if the user starts it or it has no room yet."""

    def ending(self, launch_id: int) -> Ending | None:
        """Say how a worker ended, if it is known to have."""
        return None

    def stop(self, launch_id: int) -> None:  # noqa: B027
        """End a worker, even a frozen one."""

    def tell_waiting(self, present: list[str], wanted: int) -> None:  # noqa: B027
        """Called during a wait for workers, whenever the names of those that have joined change."""


@dataclass
class _Member:
    """One rank's worker. It has a `launch_id` once launched, and the other fields once it has joined."""

    launch_id: int | None = None
    identity: Identity | None = None
    hello: protocol.Hello | None = None


class Fleet:
    """Keeps one connected worker for each rank, sends them commands, and collects their replies.

    `gather` has the launcher start the missing workers, waits for each one's Hello, and has them connect to
    each other. Every command gets the next serial number, and replies with any other number are dropped.
    While it waits for replies, the fleet probes the connections and asks the launcher whether a process has
    ended. On a loss it empties that rank and raises `WorkerLost`, and the next `gather` fills the rank.

    `_members` holds the workers by rank. `_spares` holds workers that were started by hand and have no rank
    yet.
    """

    def __init__(self, socket: "MasterSocket", launcher: Launcher, size: int, timeout: float) -> None:
        self._socket, self._launcher, self._timeout = socket, launcher, timeout
        self._members = [_Member(launcher.start()) for _ in range(size)]
        self._spares: list[_Member] = []
        self._serial = 0
        self._command: type | None = None
        self._next_watch = self._next_probe = 0.0
        self._broken_link: str | None = None
        self.mesh: int | None = None
        """The number of the Connect command that linked the workers, or None if they must be linked anew.

        A Connect resets the workers, so their partitions last only as long as this number stays the same.
        """
        self.busy = False
        """Whether a worker may be stuck in an old command, so that this fleet cannot be used again."""

    @property
    def launch_ids(self) -> list[int]:
        return [member.launch_id for member in self._members if member.launch_id is not None]

    def gather(self) -> None:
        """Get a worker for every rank, and connect the workers to each other unless they still are."""
        while self._take_message(0):
            pass
        self._vacate_lost(probe=True)
        if self.mesh is not None:
            return
        self._fill_ranks()
        self.broadcast(protocol.Halt())
        self._broken_link, self.mesh = None, self._serial + 1
        addresses = [member.hello.address for member in self._members if member.hello]
        try:
            self.call(protocol.Connect(rank, addresses, self._timeout) for rank in range(len(addresses)))
        except ClusterError:
            self.mesh = None
            raise

    def _fill_ranks(self) -> None:
        if empty := [
            member for member in self._members if member.identity is None and member.launch_id is None
        ]:
            self._launcher.await_room()
        for member in empty:
            member.launch_id = self._launcher.start()
        told, deadline, launched = None, math.inf, bool(self.launch_ids)
        while True:
            for rank, member in enumerate(self._members):
                if member.identity is None and member.launch_id is None and self._spares:
                    self._members[rank] = self._spares.pop(0)
            present = [printable(member.hello.name) for member in self._members if member.hello]
            if present != told:
                self._launcher.tell_waiting(present, len(self._members))
                told, deadline = present, time.monotonic() + self._launcher.patience
            if len(present) == len(self._members):
                return
            if time.monotonic() > deadline:
                raise self._give_up_waiting(len(present))
            self._take_message(_WATCH_SECONDS)
            # A worker that was started by hand may leave during the wait. The end of a launched one is a
            # loss.
            if (lost := self._vacate_lost()) and launched:
                raise lost[0]

    def _give_up_waiting(self, present: int) -> ClusterError:
        text = (
            f"only {present} of {len(self._members)} workers were there after {self._launcher.patience:g} s"
        )
        late = [
            rank
            for rank, member in enumerate(self._members)
            if member.hello is None and member.launch_id is not None
        ]
        for rank in late:
            self._vacate(rank)
        return WorkerLost(text) if late and self._launcher.starts_at_once else ClusterError(text)

    def call(self, commands: Iterable[Command[Reply]]) -> list[Reply]:
        """Give each worker its command, and return the replies in order of rank."""
        self._serial += 1
        for identity, command in zip(self._identities(), commands, strict=True):
            self._command = type(command)
            self._socket.send([identity], self._serial, command)
        return self._replies()

    def broadcast(self, command: Command[Reply]) -> list[Reply]:
        """Give all workers the same command, and return the replies in order of rank."""
        self._serial += 1
        self._command = type(command)
        self._socket.send(self._identities(), self._serial, command)
        return self._replies()

    def _identities(self) -> list[Identity]:
        return [member.identity for member in self._members if member.identity is not None]

    def _replies(self) -> list[Any]:
        identities, deadline = self._identities(), math.inf
        replies: dict[Identity, Any] = {}
        while len(replies) < len(identities) and time.monotonic() < deadline:
            received = self._take_message(_WATCH_SECONDS)
            if received and received[1] == self._serial and received[0] in identities:
                replies[received[0]] = received[2]
                if isinstance(received[2], protocol.Faulted | protocol.Failed):
                    deadline = min(deadline, time.monotonic() + _GRACE_SECONDS)
            if deadline == math.inf:
                self._raise_if_lost()
        in_order = [replies[identity] for identity in identities if identity in replies]
        if deadline < math.inf:
            failures = [each for each in in_order if isinstance(each, protocol.Faulted | protocol.Failed)]
            # Memory may have run out halfway through a message, after which a link is of no use.
            short = any(getattr(each, "error", None) == OutOfMemory.__name__ for each in failures)
            self.busy = short or len(replies) < len(identities)
            raise _error_of(failures)
        return in_order

    def _take_message(self, seconds: float) -> tuple[Identity, int, Any] | None:
        """Return the next reply, or None. Messages that are not replies are handled here."""
        while received := self._socket.receive(seconds):
            identity, _, message = received
            if isinstance(message, protocol.Printed):
                print(message.text, end="", file=sys.stderr if message.to_stderr else sys.stdout, flush=True)
            elif isinstance(message, protocol.Hello):
                self._greet(identity, message)
            elif isinstance(message, Garbled):
                if identity in self._identities():
                    self._broken_link, self.mesh = "a worker sent what is no message", None
            elif isinstance(message, LinkLost):
                if message.mesh == self.mesh:
                    self._broken_link, self.mesh = f"the link to worker {message.peer} broke", None
            else:
                return received
            if seconds:
                break
        return None

    def _greet(self, identity: Identity, hello: protocol.Hello) -> None:
        """Give a new worker its rank, keep it as a spare, or dismiss it."""
        for name, own in protocol.versions().items():
            if hello.versions.get(name) != own:
                refusal = printable(f"its {name} is {hello.versions.get(name)}, and the master's is {own}")
                if hello.launch_id is not None:
                    raise ClusterError(f"a worker cannot join: {refusal}")
                logging.getLogger("bsp").warning("refused a worker (%s): %s", printable(hello.name), refusal)
                self._socket.send([identity], 0, protocol.Dismiss(refusal))
                return
        if hello.launch_id is None:
            self._spares.append(_Member(None, identity, hello))
        elif member := next(
            (each for each in self._members if each.launch_id == hello.launch_id and not each.hello), None
        ):
            member.identity, member.hello = identity, hello
        else:
            self._socket.send([identity], 0, protocol.Dismiss(None))

    def _raise_if_lost(self) -> None:
        if self._broken_link is not None:
            # Most links break because a worker has died, which is the better thing to report.
            time.sleep(_WATCH_SECONDS)
            cause, self._broken_link = self._broken_link, None
            raise [*self._vacate_lost(probe=True), WorkerLost(cause)][0]
        if time.monotonic() >= self._next_watch and (lost := self._vacate_lost()):
            raise lost[0]

    def _vacate_lost(self, probe: bool = False) -> list[WorkerLost]:
        """Empty the rank of each worker that has ended or is disconnected, and return an error for each."""
        now, gone = time.monotonic(), []
        self._next_watch = now + _WATCH_SECONDS
        if probe or now >= self._next_probe:
            self._next_probe = now + 5 * _WATCH_SECONDS
            spares = [member.identity for member in self._spares if member.identity is not None]
            gone = self._socket.send(self._identities() + spares, self._serial, None)
            self._spares = [member for member in self._spares if member.identity not in gone]
        lost = []
        for rank, member in enumerate(self._members):
            if ending := self._ending(member, member.identity in gone, now + self._launcher.ending_delay):
                name = f"worker {rank}{f' ({printable(member.hello.name)})' if member.hello else ''}"
                lost.append(WorkerLost(f"{name} {ending.cause}", ending, self._command))
                self._vacate(rank)
        return sorted(lost, key=lambda each: not each.ending.out_of_memory)

    def _ending(self, member: _Member, is_gone: bool, deadline: float) -> Ending | None:
        """Return how a worker ended, or None if it is alive.

        `is_gone` says that its connection broke. The launcher can tell why, so it is asked until `deadline`.
        """
        while member.launch_id is not None:
            if ending := self._launcher.ending(member.launch_id):
                return ending
            if not is_gone or time.monotonic() >= deadline:
                break
            time.sleep(_WATCH_SECONDS / 10)
        if not is_gone:
            return None
        return Ending(
            f"died, was cut off, or was silent for {self._timeout:g} s",
            suspicion="If it was killed, the likely cause is a lack of memory. ZeroMQ also hangs up when it "
            "can find no memory for a command.",
        )

    def _vacate(self, rank: int) -> None:
        launch_id = self._members[rank].launch_id
        self._members[rank], self.mesh = _Member(), None
        if launch_id is not None:
            self._launcher.stop(launch_id)

    def dismiss(self) -> None:
        while self._take_message(0):
            pass
        everyone = [member.identity for member in self._members + self._spares if member.identity is not None]
        self._socket.send(everyone, self._serial + 1, protocol.Dismiss(None))


def _error_of(failures: list[Any]) -> Exception:
    if faulted := [each for each in failures if isinstance(each, protocol.Faulted)]:
        # A peer of the first to fail may have got a superstep further.
        first = min(faulted, key=lambda each: each.superstep or 0).superstep
        return ProgramFault(*(each.fault for each in faulted if each.superstep == first), superstep=first)
    return _ERRORS.get(failures[0].error, ClusterError)(failures[0].text)
