"""One real worker or master among 1,024 workers, the others of which are bare sockets in this process."""

import contextlib
import resource
import subprocess

import pytest
import zmq

from bsp.comm.keys import Key
from bsp.comm.master_socket import MasterSocket
from bsp.comm.mesh import HEADER
from bsp.service import protocol
from bsp.service.protocol import CODEC
from tests.cluster.test_remote import free_port
from tests.processes import BSP, command, frames_of, wait_until

pytestmark = pytest.mark.slow

SIZE = 1024
OWN_FILES = 8 * SIZE


def limited(soft, hard):
    return lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


class Crowd:
    """Makes sockets that hold the cluster's key, and processes, and ends both."""

    def __init__(self, folder, stack):
        self._stack, self._context = stack, zmq.Context()
        self._context.max_sockets = 4 * SIZE
        stack.callback(self._context.destroy, linger=0)
        self.key, self.key_file = Key.generate(), str(folder / "key")
        self.key.write(self.key_file)
        self._public, self.log = self.key.public, folder / "log"

    def socket(self, pattern):
        socket = self._context.socket(pattern)
        self._stack.callback(socket.close, linger=0)
        socket.rcvtimeo = 60_000
        socket.curve_secretkey, socket.curve_publickey = self.key.secret, self._public
        if pattern == zmq.PULL:
            socket.curve_server = True
        else:
            socket.curve_serverkey = self._public
        return socket

    def start(self, *arguments, files):
        with self.log.open("w") as log:
            full = [*BSP, *map(str, arguments), "--key", self.key_file]
            process = self._stack.enter_context(
                subprocess.Popen(full, stderr=log, preexec_fn=limited(*files))
            )
        self._stack.callback(process.kill)

    def worker(self, files):
        """Return a master's socket, and the identity and address of a real worker that has joined it."""
        master = self._stack.enter_context(
            contextlib.closing(MasterSocket("tcp://127.0.0.1:*", self.key, CODEC))
        )
        self.start("worker", master.address, "--timeout", 200, files=files)
        identity, _, hello = master.receive(60)
        return master, identity, hello.address


@pytest.fixture
def crowd(tmp_path):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= hard < OWN_FILES:
        pytest.skip(f"this takes a hard limit of {OWN_FILES} open files")
    with contextlib.ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (OWN_FILES, hard))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
        yield Crowd(tmp_path, stack)


def test_a_worker_links_to_1023_peers_and_again_after_a_recovery(crowd):
    master, worker, address = crowd.worker(files=(1024, 5200))
    peers = [(crowd.socket(zmq.PULL), crowd.socket(zmq.PUSH)) for _ in range(SIZE - 1)]
    for inbound, outbound in peers:
        inbound.bind("tcp://127.0.0.1:*")
        outbound.connect(address)
    addresses = [address, *(inbound.last_endpoint.decode() for inbound, _ in peers)]
    for serial in (1, 2, 3):
        master.send([worker], serial, protocol.Connect(0, addresses, 60.0))
        for rank, (_, outbound) in enumerate(peers, 1):
            outbound.send_multipart([HEADER.pack(serial, 1, rank, False), *frames_of(None)])
        assert master.receive(100) == (worker, serial, None)
        heard = [
            [*HEADER.unpack(header)[:3], CODEC.decode(payload)]
            for header, *payload in (inbound.recv_multipart() for inbound, _ in peers)
        ]
        assert heard == [[serial, 1, 0, None]] * (SIZE - 1)


def test_a_master_gathers_1024_workers_under_the_usual_soft_limit(crowd, tmp_path):
    (tmp_path / "graph.txt").write_text("1 2\n")
    address = f"tcp://127.0.0.1:{free_port()}"
    arguments = ["wcc", tmp_path / "graph.txt", "--listen", address, "--workers", SIZE, "--timeout", 200]
    crowd.start("master", *arguments, files=(1024, 4096))
    wait_until(lambda: "Start each with" in crowd.log.read_text())
    for number in range(SIZE):
        worker = crowd.socket(zmq.DEALER)
        worker.connect(address)
        hello = protocol.Hello(protocol.versions(), "tcp://127.0.0.1:1", None, f"number {number}")
        worker.send_multipart(frames_of([0, hello]))
    wait_until(lambda: "1024 of 1024 workers are here" in crowd.log.read_text())


def test_a_worker_whose_hard_limit_is_too_low_names_the_remedy(crowd):
    master, worker, address = crowd.worker(files=(1024, 1024))
    master.send([worker], 1, protocol.Connect(0, [address] * SIZE, 60.0))
    text = master.receive(60)[2].text
    assert text.startswith("among 1024 workers, worker 0 on ")
    assert "the system allows 1024. Use fewer workers, or raise the hard limit" in text


def test_a_master_whose_hard_limit_is_too_low_waits_for_nobody(crowd, tmp_path):
    (tmp_path / "graph.txt").write_text("1 2\n")
    listening = ["--listen", "tcp://127.0.0.1:*", "--key", crowd.key_file, "--workers", SIZE, "--wait", 1]
    done = command("master", "wcc", tmp_path / "graph.txt", *listening, preexec_fn=limited(1024, 1024))
    assert (done.returncode, "waiting" in done.stderr) == (1, False)
    assert "raise the hard limit" in done.stderr


def test_local_workers_that_could_not_link_are_not_started(tmp_path):
    (tmp_path / "graph.txt").write_text("1 2\n")
    done = command("run", "wcc", tmp_path / "graph.txt", "--workers", 8, preexec_fn=limited(100, 100))
    assert done.stderr.startswith("error: each of 8 workers needs ")
    assert "raise the hard limit" in done.stderr
