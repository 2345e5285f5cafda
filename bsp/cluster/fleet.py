"""Worker processes behind a hub: gathering them, giving them commands, and noticing when one is lost."""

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
from bsp.service.shortage import OutOfMemory

if TYPE_CHECKING:  # A run in one process does not import ZeroMQ.
    from bsp.comm.master_socket import MasterSocket

Identity = bytes

_WATCH_SECONDS = 0.1
# After one worker has failed, the others get this long to tell of an earlier vertex or line.
_GRACE_SECONDS = 3
_ERRORS = {
    error.__name__: error for error in (InputError, ProgramError, CheckpointError, Damaged, OutOfMemory)
}


class Launcher(abc.ABC):
    """Starts and ends a fleet's workers. Each gets a launch_id, by which its hello is known."""

    patience: float
    """Seconds without a new worker after which the wait for them is given up."""
    starts_at_once = False
    """Whether a worker that is late must be frozen, and so is worth replacing."""
    seconds_to_tell = 0.0
    """How much later than a worker's connection breaks its ending may be known."""

    def await_room(self) -> None:  # noqa: B027
        """Called before the workers that are still missing are started."""

    @abc.abstractmethod
    def start(self) -> int | None:
        """Return the new worker's launch_id, or None if someone else must start it or it has no room yet."""

    def ending(self, launch_id: int) -> Ending | None:
        """Say how a worker ended, if it is known to have."""
        return None

    def stop(self, launch_id: int) -> None:  # noqa: B027
        """End a worker, even a frozen one."""

    def tell_waiting(self, present: list[str], wanted: int) -> None:  # noqa: B027
        """Called whenever the workers that are there change, during a wait for them."""


@dataclass
class _Member:
    """The place of one rank."""

    launch_id: int | None = None
    identity: Identity | None = None
    hello: protocol.Hello | None = None


class Fleet:
    """A fixed number of seats, each for the worker of one rank."""

    def __init__(self, hub: "MasterSocket", launcher: Launcher, size: int, timeout: float) -> None:
        self._socket, self._launcher, self._timeout = hub, launcher, timeout
        self._members = [_Member(launcher.start()) for _ in range(size)]
        self._spares: list[_Member] = []
        self._serial = 0
        self._command: type | None = None
        self._next_watch = self._next_probe = 0.0
        self._broken_link: str | None = None
        self.mesh: int | None = None
        """Names the present links between the workers. What they hold lasts only as long as it does."""
        self.busy = False
        """Whether a worker may still be at an old command, and for good."""

    @property
    def launch_ids(self) -> list[int]:
        return [member.launch_id for member in self._members if member.launch_id is not None]

    def gather(self) -> None:
        """Fill every member, and link the workers to each other."""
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
            # One that was started by hand may come and go, but one that was launched must not end.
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

    def call(self, commands: Iterable[Any]) -> list[Any]:
        """Give each worker its command, and return the replies in order of rank."""
        self._serial += 1
        for identity, command in zip(self._identities(), commands, strict=True):
            self._command = type(command)
            self._socket.send([identity], self._serial, command)
        return self._replies()

    def broadcast(self, command: Any) -> list[Any]:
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
        """Return the next reply, or None. What workers say unasked is dealt with here."""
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
        """Free the seats of workers that have ended or whose connection has, and say what became of each."""
        now, gone = time.monotonic(), []
        self._next_watch = now + _WATCH_SECONDS
        if probe or now >= self._next_probe:
            self._next_probe = now + 5 * _WATCH_SECONDS
            spares = [member.identity for member in self._spares if member.identity is not None]
            gone = self._socket.send(self._identities() + spares, self._serial, None)
            self._spares = [member for member in self._spares if member.identity not in gone]
        lost = []
        for rank, member in enumerate(self._members):
            if ending := self._ending(member, member.identity in gone, now + self._launcher.seconds_to_tell):
                name = f"worker {rank}{f' ({printable(member.hello.name)})' if member.hello else ''}"
                lost.append(WorkerLost(f"{name} {ending.cause}", ending, self._command))
                self._vacate(rank)
        return sorted(lost, key=lambda each: not each.ending.out_of_memory)

    def _ending(self, member: _Member, is_gone: bool, deadline: float) -> Ending | None:
        """The launcher knows more than that a connection broke, so it gets until `deadline` to tell."""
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
