"""Holds `Mesh` to the contract of `Communicator`, with a master and three workers on real ipc sockets."""

import contextlib
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest

from bsp.comm import open_files, sockets
from bsp.comm.codec import Codec
from bsp.comm.communicator import LinkLost, PeerFailed, Superseded
from bsp.comm.master_link import MasterLink
from bsp.comm.master_socket import MasterSocket
from bsp.comm.mesh import Mesh
from bsp.comm.shared_memory import HALF_BYTES

pytestmark = pytest.mark.skipif(not sockets.has_ipc(), reason="needs ipc sockets")

RANKS = range(3)
SECONDS = 30
CODEC = Codec([LinkLost])


class Workers:
    """Three connected meshes, each with a thread of its own, and the master's socket."""

    def __init__(self, folder, stack):
        self._master = MasterSocket(f"ipc://{folder}/master", None, CODEC)
        stack.callback(self._master.close)
        self._meshes, self._threads, self._identities, self._serial = [], [], [], 0
        addresses = []
        for rank in RANKS:
            link = MasterLink(self._master.address, None, None, CODEC)
            stack.callback(link.network.close)
            link.await_master(SECONDS)
            self._meshes.append(Mesh(link))
            addresses.append(self._meshes[rank].listen(f"ipc://{folder}/{rank}"))
            link.send("hello")
            self._identities.append(self._master.receive(SECONDS)[0])
        self._threads = [stack.enter_context(ThreadPoolExecutor(1)) for _ in RANKS]
        stack.callback(self.send, "stop")  # This ends any exchange that a failed test left waiting.
        self.begin("connect")
        results(
            [self.start(rank, lambda mesh, r=rank: mesh.connect(r, addresses, SECONDS)) for rank in RANKS]
        )
        self.begin("first")

    def send(self, command):
        self._serial += 1
        assert self._master.send(self._identities, self._serial, command) == []

    def begin(self, command):
        """Send a command, and have every worker take it."""
        self.send(command)
        assert results(self.start_all(Mesh.next_command)) == [command] * len(RANKS)

    def start(self, rank, work):
        return self._threads[rank].submit(work, self._meshes[rank])

    def start_all(self, work, ranks=RANKS):
        return [self.start(rank, work) for rank in ranks]


@pytest.fixture(params=["shared memory", "sockets alone"])
def workers(request, monkeypatch):
    if request.param == "sockets alone":
        monkeypatch.setattr(open_files, "MAX_SHARING_WORKERS", 0)
    # The path of `tmp_path` may be too long for a socket.
    with tempfile.TemporaryDirectory(prefix="bsp-") as folder, contextlib.ExitStack() as stack:
        yield Workers(folder, stack)


def results(futures):
    return [future.result(SECONDS) for future in futures]


def as_bytes(payloads):
    return [[bytes(buffer) for buffer in payload] for payload in payloads]


def exchanging(payload):
    """Return the work of one exchange, in which each worker sends `payload(sender, recipient)`."""
    return lambda mesh: as_bytes(mesh.exchange_buffers(payload(mesh.rank, peer) for peer in RANKS))


def expected(payload):
    return [as_bytes(payload(sender, recipient) for sender in RANKS) for recipient in RANKS]


def labelled(label):
    return lambda sender, recipient: [label.encode(), b"from %d" % sender, b"to %d" % recipient]


def too_large_for_shared_memory(sender, recipient):
    size = HALF_BYTES + 1 if recipient == (sender + 1) % 3 else 10
    return [b"before", np.random.default_rng([sender, recipient]).bytes(size), b"after"]


PAYLOADS = {
    "small": labelled("small"),
    "no buffers": lambda sender, recipient: [],
    "empty buffers": lambda sender, recipient: [b"", b"x" * sender, b"", b"y" * recipient, b""],
    "many buffers": lambda sender, recipient: [b"%d" % (sender * each + recipient) for each in range(500)],
    "wide items": lambda sender, recipient: [np.arange(5.0) + sender, np.full((2, 3), recipient).data],
    "large": too_large_for_shared_memory,
}


@pytest.mark.parametrize("payload", PAYLOADS.values(), ids=PAYLOADS)
def test_buffers_arrive_by_rank_with_their_boundaries(workers, payload):
    assert results(workers.start_all(exchanging(payload))) == expected(payload)


def test_the_nth_exchange_meets_the_nth_and_what_arrived_stays_as_it_was(workers):
    payloads = [labelled(f"exchange {number}") for number in range(50)]

    def work(mesh):
        return [mesh.exchange_buffers([each(mesh.rank, peer) for peer in RANKS]) for each in payloads]

    for rank, arrived in enumerate(results(workers.start_all(work))):
        assert [*map(as_bytes, arrived)] == [expected(each)[rank] for each in payloads]


def test_a_payload_is_copied_before_the_next_is_asked_for(workers):
    def work(mesh):
        def outgoing(reused):
            for peer in RANKS:
                reused[:] = 10 * mesh.rank + peer
                yield [] if peer == mesh.rank else [reused.data]

        arrived = mesh.exchange_buffers(outgoing(np.empty(1 << 17, np.uint8)))
        return [set(bytes(buffer)) for payload in arrived for buffer in payload]

    assert results(workers.start_all(work)) == [[{10}, {20}], [{1}, {21}], [{2}, {12}]]


def test_no_worker_returns_before_all_have_entered(workers):
    payload = labelled("barrier")
    early = workers.start_all(exchanging(payload), ranks=[0, 1])
    assert not wait(early, timeout=0.1).done
    assert results([*early, workers.start(2, exchanging(payload))]) == expected(payload)


def test_a_withdrawal_fails_the_next_exchange_and_leaves_nothing_stale(workers):
    before, fresh = labelled("before"), labelled("fresh")
    completed = workers.start_all(exchanging(before))
    workers.start(2, Mesh.withdraw)
    failed = workers.start_all(exchanging(labelled("stale")), ranks=[0, 1])
    assert results(completed) == expected(before)
    assert [type(each.exception(SECONDS)) for each in failed] == [PeerFailed, PeerFailed]

    workers.begin("second")
    for _ in range(2):  # The second has the number of the exchange that failed.
        assert results(workers.start_all(exchanging(fresh))) == expected(fresh)


def test_a_new_command_ends_the_wait_and_leaves_nothing_stale(workers):
    waiting = workers.start_all(exchanging(labelled("stale")), ranks=[0, 1])
    workers.send("second")
    errors = [each.exception(SECONDS) for each in waiting]
    assert [(type(error), error.command) for error in errors] == [(Superseded, "second")] * 2
    assert workers.start(2, Mesh.next_command).result(SECONDS) == "second"

    fresh = labelled("fresh")
    assert results(workers.start_all(exchanging(fresh))) == expected(fresh)


def test_a_worker_that_is_a_command_behind_gets_nothing_of_the_next(workers):
    """Its peers have reused the shared memory in which they left their payloads for it."""

    def fresh(sender, recipient):
        return [b"\x01" * 1000]

    stale = labelled("stale")
    waiting = workers.start_all(exchanging(stale), ranks=[0, 1])
    workers.send("second")
    assert [type(each.exception(SECONDS)) for each in waiting] == [Superseded, Superseded]
    ahead = workers.start_all(exchanging(fresh), ranks=[0, 1])
    assert not wait(ahead, timeout=0.1).done

    def catch_up(mesh):
        with contextlib.suppress(Superseded):
            assert exchanging(stale)(mesh) == expected(stale)[2]
            mesh.next_command()
        return exchanging(fresh)(mesh)

    assert results([*ahead, workers.start(2, catch_up)]) == expected(fresh)
