"""Worker processes behind a hub: gathering them, giving them commands, and noticing when one is lost."""

import abc
import logging
import math
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bsp.engine.tier import ProgramFault
from bsp.master.child import Ending
from bsp.master.faults import WorkerLost
from bsp.model.errors import CheckpointError, ClusterError, InputError, ProgramError, printable
from bsp.shortage import OutOfMemory
from bsp.wire import schemas
from bsp.wire.storage import Damaged

if TYPE_CHECKING:  # A run in one process does not import ZeroMQ.
    from bsp.wire.hub import Hub

Identity = bytes

_WATCH_SECONDS = 0.1
# After one worker has failed, the others get this long to tell of an earlier vertex or line.
_GRACE_SECONDS = 3
_ERRORS = {
    error.__name__: error for error in (InputError, ProgramError, CheckpointError, Damaged, OutOfMemory)
}


class Launcher(abc.ABC):
    """Starts and ends a fleet's workers. Each gets a ticket, by which its hello is known."""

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
        """Return the new worker's ticket, or None if someone else must start it or it has no room yet."""

    def ending(self, ticket: int) -> Ending | None:
        """Say how a worker ended, if it is known to have."""
        return None

    def stop(self, ticket: int) -> None:  # noqa: B027
        """End a worker, even a frozen one."""

    def tell_waiting(self, present: list[str], wanted: int) -> None:  # noqa: B027
        """Called whenever the workers that are there change, during a wait for them."""


@dataclass
class _Seat:
    """The place of one rank."""

    ticket: int | None = None
    identity: Identity | None = None
    hello: schemas.Hello | None = None


class Fleet:
    """A fixed number of seats, each for the worker of one rank."""

    def __init__(self, hub: "Hub", launcher: Launcher, size: int, timeout: float) -> None:
        self._hub, self._launcher, self._timeout = hub, launcher, timeout
        self._seats = [_Seat(launcher.start()) for _ in range(size)]
        self._spares: list[_Seat] = []
        self._serial = 0
        self._command: type | None = None
        self._next_watch = self._next_probe = 0.0
        self._broken_link: str | None = None
        self.mesh: int | None = None
        """Names the present links between the workers. What they hold lasts only as long as it does."""
        self.busy = False
        """Whether a worker may still be at an old command, and for good."""

    @property
    def tickets(self) -> list[int]:
        return [seat.ticket for seat in self._seats if seat.ticket is not None]

    def gather(self) -> None:
        """Fill every seat, and link the workers to each other."""
        while self._take_message(0):
            pass
        self._vacate_lost(probe=True)
        if self.mesh is not None:
            return
        self._fill_seats()
        self.broadcast(schemas.Halt())
        self._broken_link, self.mesh = None, self._serial + 1
        addresses = [seat.hello.address for seat in self._seats if seat.hello]
        try:
            self.call(schemas.Connect(rank, addresses, self._timeout) for rank in range(len(addresses)))
        except ClusterError:
            self.mesh = None
            raise

    def _fill_seats(self) -> None:
        if empty := [seat for seat in self._seats if seat.identity is None and seat.ticket is None]:
            self._launcher.await_room()
        for seat in empty:
            seat.ticket = self._launcher.start()
        told, deadline, launched = None, math.inf, bool(self.tickets)
        while True:
            for rank, seat in enumerate(self._seats):
                if seat.identity is None and seat.ticket is None and self._spares:
                    self._seats[rank] = self._spares.pop(0)
            present = [printable(seat.hello.name) for seat in self._seats if seat.hello]
            if present != told:
                self._launcher.tell_waiting(present, len(self._seats))
                told, deadline = present, time.monotonic() + self._launcher.patience
            if len(present) == len(self._seats):
                return
            if time.monotonic() > deadline:
                raise self._give_up_waiting(len(present))
            self._take_message(_WATCH_SECONDS)
            # One that was started by hand may come and go, but one that was launched must not end.
            if (lost := self._vacate_lost()) and launched:
                raise lost[0]

    def _give_up_waiting(self, present: int) -> ClusterError:
        text = f"only {present} of {len(self._seats)} workers were there after {self._launcher.patience:g} s"
        late = [
            rank for rank, seat in enumerate(self._seats) if seat.hello is None and seat.ticket is not None
        ]
        for rank in late:
            self._vacate(rank)
        return WorkerLost(text) if late and self._launcher.starts_at_once else ClusterError(text)

    def call(self, commands: Iterable[Any]) -> list[Any]:
        """Give each worker its command, and return the replies in order of rank."""
        self._serial += 1
        for identity, command in zip(self._identities(), commands, strict=True):
            self._command = type(command)
            self._hub.send([identity], self._serial, command)
        return self._replies()

    def broadcast(self, command: Any) -> list[Any]:
        self._serial += 1
        self._command = type(command)
        self._hub.send(self._identities(), self._serial, command)
        return self._replies()

    def _identities(self) -> list[Identity]:
        return [seat.identity for seat in self._seats if seat.identity is not None]

    def _replies(self) -> list[Any]:
        identities, deadline = self._identities(), math.inf
        replies: dict[Identity, Any] = {}
        while len(replies) < len(identities) and time.monotonic() < deadline:
            received = self._take_message(_WATCH_SECONDS)
            if received and received[1] == self._serial and received[0] in identities:
                replies[received[0]] = received[2]
                if isinstance(received[2], schemas.Faulted | schemas.Failed):
                    deadline = min(deadline, time.monotonic() + _GRACE_SECONDS)
            if deadline == math.inf:
                self._raise_if_lost()
        in_order = [replies[identity] for identity in identities if identity in replies]
        if deadline < math.inf:
            failures = [each for each in in_order if isinstance(each, schemas.Faulted | schemas.Failed)]
            # Memory may have run out halfway through a message, after which a link is of no use.
            short = any(getattr(each, "error", None) == OutOfMemory.__name__ for each in failures)
            self.busy = short or len(replies) < len(identities)
            raise _error_of(failures)
        return in_order

    def _take_message(self, seconds: float) -> tuple[Identity, int, Any] | None:
        """Return the next reply, or None. What workers say unasked is dealt with here."""
        while received := self._hub.receive(seconds):
            identity, _, message = received
            if isinstance(message, schemas.Printed):
                print(message.text, end="", file=sys.stderr if message.to_stderr else sys.stdout, flush=True)
            elif isinstance(message, schemas.Hello):
                self._greet(identity, message)
            elif isinstance(message, schemas.Garbled):
                if identity in self._identities():
                    self._broken_link, self.mesh = "a worker sent what is no message", None
            elif isinstance(message, schemas.LinkLost):
                if message.mesh == self.mesh:
                    self._broken_link, self.mesh = f"the link to worker {message.peer} broke", None
            else:
                return received
            if seconds:
                break
        return None

    def _greet(self, identity: Identity, hello: schemas.Hello) -> None:
        for name, own in schemas.versions().items():
            if hello.versions.get(name) != own:
                refusal = printable(f"its {name} is {hello.versions.get(name)}, and the master's is {own}")
                if hello.ticket is not None:
                    raise ClusterError(f"a worker cannot join: {refusal}")
                logging.getLogger("bsp").warning("refused a worker (%s): %s", printable(hello.name), refusal)
                self._hub.send([identity], 0, schemas.Dismiss(refusal))
                return
        if hello.ticket is None:
            self._spares.append(_Seat(None, identity, hello))
        elif seat := next(
            (each for each in self._seats if each.ticket == hello.ticket and not each.hello), None
        ):
            seat.identity, seat.hello = identity, hello
        else:
            self._hub.send([identity], 0, schemas.Dismiss(None))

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
            spares = [seat.identity for seat in self._spares if seat.identity is not None]
            gone = self._hub.send(self._identities() + spares, self._serial, None)
            self._spares = [seat for seat in self._spares if seat.identity not in gone]
        lost = []
        for rank, seat in enumerate(self._seats):
            if ending := self._ending(seat, seat.identity in gone, now + self._launcher.seconds_to_tell):
                name = f"worker {rank}{f' ({printable(seat.hello.name)})' if seat.hello else ''}"
                lost.append(WorkerLost(f"{name} {ending.cause}", ending, self._command))
                self._vacate(rank)
        return sorted(lost, key=lambda each: not each.ending.out_of_memory)

    def _ending(self, seat: _Seat, is_gone: bool, deadline: float) -> Ending | None:
        """The launcher knows more than that a connection broke, so it gets until `deadline` to tell."""
        while seat.ticket is not None:
            if ending := self._launcher.ending(seat.ticket):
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
        ticket = self._seats[rank].ticket
        self._seats[rank], self.mesh = _Seat(), None
        if ticket is not None:
            self._launcher.stop(ticket)

    def dismiss(self) -> None:
        while self._take_message(0):
            pass
        everyone = [seat.identity for seat in self._seats + self._spares if seat.identity is not None]
        self._hub.send(everyone, self._serial + 1, schemas.Dismiss(None))


def _error_of(failures: list[Any]) -> Exception:
    if faulted := [each for each in failures if isinstance(each, schemas.Faulted)]:
        # A peer of the first to fail may have got a superstep further.
        first = min(faulted, key=lambda each: each.superstep or 0).superstep
        return ProgramFault(*(each.fault for each in faulted if each.superstep == first), superstep=first)
    return _ERRORS.get(failures[0].error, ClusterError)(failures[0].text)
