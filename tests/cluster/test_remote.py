"""`bsp master` and `bsp worker` as separate commands, over TCP."""

import contextlib
import os
import random
import re
import shutil
import signal
import socket
import stat
import subprocess
import uuid

import psutil
import pytest
import zmq

from bsp.comm import sockets
from bsp.comm.keys import Key
from bsp.graph import generators
from bsp.service import protocol
from tests.processes import BSP, command, frames_of, script, wait_until

pytestmark = pytest.mark.slow

PROGRAM = """
    import os, time
    import vertex_programs
    import beside

    class Gated(vertex_programs.PageRank):
        def restart_chance(self, vertex):
            return beside.share(vertex.num_vertices)

        def master_compute(self, master):
            print("before", master.superstep, flush=True)
            while master.superstep == 5 and os.path.exists("gate"):
                time.sleep(0.02)
"""


class Site:
    """A folder for the master, an empty one for the workers, and the processes started in them."""

    def __init__(self, folder, processes):
        self.folder, self._processes, self.key = folder, processes, folder / "cluster.key"
        (folder / "elsewhere").mkdir()
        script(folder, PROGRAM, "gated.py")
        script(folder, "def share(n): return 1 / n", "beside.py")
        generators.rmat(7).write(folder / "graph.csv")
        Key.generate().write(str(self.key))
        self.address = f"tcp://127.0.0.1:{free_port()}"

    def start(self, *arguments, prefix=(), cwd=None):
        log = self.folder / f"{uuid.uuid4().hex}.log"
        with log.open("w") as stderr:
            full = [*prefix, *BSP, *map(str, arguments)]
            process = subprocess.Popen(
                full, stdout=subprocess.PIPE, stderr=stderr, text=True, cwd=cwd or self.folder
            )
        self._processes.enter_context(process)
        self._processes.callback(process.kill)
        process.said = log.read_text
        process.until = lambda words: wait_until(lambda: words in log.read_text())
        return process

    def master(self, *more, workers=2, **options):
        listening = ["--listen", self.address, "--workers", workers, "--key", self.key]
        return self.start("master", "gated.py", "graph.csv", "--iterations", 9, *listening, *more, **options)

    def worker(self, *more, **options):
        return self.start(
            "worker", self.address, "--key", self.key, *more, cwd=self.folder / "elsewhere", **options
        )

    @contextlib.contextmanager
    def gate(self):
        """While it is there, the master waits before superstep 5."""
        (self.folder / "gate").touch()
        yield
        (self.folder / "gate").unlink()

    def assert_finishes(self, master, workers=2):
        expected = command(
            "run", "pagerank", self.folder / "graph.csv", "--iterations", 9, "--workers", workers
        )
        assert (master.communicate()[0], master.returncode) == (expected.stdout, 0), master.said()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def site(tmp_path):
    with contextlib.ExitStack() as processes:
        yield Site(tmp_path, processes)


def test_they_meet_in_any_order_and_workers_need_no_copy_of_the_program(site):
    port = free_port()
    early = site.worker("--advertise", "localhost", "--port", port)
    early.until("waiting for the master")
    master = site.master("--compile")
    master.until("1 of 2 workers are here")
    assert f"bsp worker {site.address} --key {site.key}" in master.said()
    assert f"tcp://localhost:{port}" in early.said()
    shown = " ".join([*psutil.Process(early.pid).cmdline(), *psutil.Process(early.pid).environ().values()])
    for name in ("gated.py", "beside.py"):
        (site.folder / name).unlink()
    late = site.worker()
    site.assert_finishes(master)
    assert (early.wait(), late.wait()) == (0, 0)
    assert Key.read(site.key).secret.decode() not in shown + master.said() + early.said()


def test_strangers_and_stray_bytes_do_not_disturb_a_run(site):
    port = free_port()
    with site.gate():
        master, _ = site.master(workers=1), site.worker("--port", port)
        master.until("before 5")

        assert command("keygen", site.folder / "other.key").returncode == 0
        refused = command("worker", site.address, "--key", site.folder / "other.key")
        assert refused.returncode == 1
        assert "refused this worker's key" in refused.stderr

        for target in (port, int(site.address.rpartition(":")[2])):
            huge_frame = b"\xff" + bytes(8) + b"\x7f\x03\x01CURVE" + bytes(47) + b"\x06" + (2**60).to_bytes(8)
            for stray in (b"GET / HTTP/1.1\r\n\r\n", random.Random(0).randbytes(50_000), huge_frame):
                with (
                    socket.create_connection(("127.0.0.1", target)) as stranger,
                    contextlib.suppress(OSError),
                ):
                    stranger.sendall(stray)
    site.assert_finishes(master, workers=1)
    assert "recovering" not in master.said()


def test_another_version_an_oversized_frame_and_garbage_are_turned_away(site):
    master = site.master(workers=1)
    with contextlib.closing(sockets.Network(Key.read(site.key))) as network:
        large, old = (network.socket(zmq.DEALER, site.address, server=False) for _ in range(2))
        with large.get_monitor_socket(zmq.EVENT_DISCONNECTED) as hung_up:
            large.connect(site.address)
            sockets.send(large, [bytes(2 * sockets.FRAME_BYTES)])
            assert hung_up.poll(60_000)
            large.disable_monitor()
        old.connect(site.address)
        sockets.send(old, [b"\xc1 no message"])
        hello = protocol.Hello(protocol.versions() | {"Python": "3.2"}, "tcp://127.0.0.1:1", None, "old")
        sockets.send(old, frames_of([0, hello]))
        assert old.poll(60_000)
        assert protocol.CODEC.decode(sockets.receive(old))[1].refusal.startswith(
            "its Python is 3.2, and the master's is 3.1"
        )
    site.worker()
    site.assert_finishes(master, workers=1)


def test_a_lost_worker_is_awaited_and_a_spare_steps_in_at_once(site):
    with site.gate():
        master = site.master("--checkpoint-dir", "saved", "--checkpoint-every", 2, "--timeout", 2)
        first, second = site.worker(), site.worker()
        master.until("before 5")
        site.worker().until("connected")
        first.send_signal(signal.SIGSTOP)
        second.kill()
    master.until("for 1 of 2 workers")
    site.worker()
    site.assert_finishes(master)
    assert (master.said().count("before 3"), master.said().count("before 4")) == (1, 2)
    first.send_signal(signal.SIGCONT)
    assert first.wait() == 1


def test_waiting_ends(site):
    master = site.master("--wait", 0.5)
    assert master.wait() == 1
    assert "only 0 of 2 workers" in master.said()
    assert "Only workers on this host can connect" in master.said()
    worker = site.worker("--wait", 0.5)
    assert worker.wait() == 1
    assert "no master answered" in worker.said()


def test_workers_that_lose_their_master_exit(site):
    with site.gate():
        master, worker = site.master(workers=1), site.worker()
        master.until("before 5")
        master.kill()
        assert worker.wait() == 1
    assert "lost the master" in worker.said()


def test_a_worker_that_its_peers_cannot_reach_is_named(site):
    master = site.master("--timeout", 2)
    site.worker()
    nowhere = f"127.0.0.1:{free_port()}"
    site.worker("--advertise", nowhere, "--port", free_port())
    assert master.wait() == 1
    assert f"at tcp://{nowhere}. Behind NAT or a firewall" in master.said()
    assert "From another host, that address does not lead to it" in master.said()


def test_keys_are_private_and_never_overwritten(tmp_path):
    key = tmp_path / "k"
    assert command("keygen", key).returncode == 0
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    assert (command("keygen", key).returncode, len(Key.read(key).public)) == (2, 40)
    key.write_bytes(key.read_bytes().replace(b"\n", b"\r\n"))
    assert Key.read(key)
    key.chmod(0o644)
    assert "chmod 600" in command("worker", "tcp://127.0.0.1:1", "--key", key).stderr
    key.chmod(0o600)
    assert "is not an address" in command("worker", "127.0.0.1", "--key", key).stderr
    key.write_text("hello")
    assert "not a key file" in command("worker", "tcp://127.0.0.1:1", "--key", key).stderr


def may_run(*arguments):
    return shutil.which(arguments[0]) and subprocess.run(arguments, capture_output=True).returncode == 0


def test_a_checkpoint_folder_that_a_worker_does_not_see_is_refused_before_the_run(site):
    if not may_run("unshare", "--mount", "true"):
        pytest.skip("hiding a folder from a worker takes the right to make a mount namespace")
    (site.folder / "saved").mkdir()
    hide = f'mount -t tmpfs none {site.folder / "saved"} && exec "$@"'
    site.worker(prefix=["unshare", "--mount", "sh", "-c", hide, "sh"])
    master = site.master("--checkpoint-dir", "saved", workers=1)
    assert master.wait() == 1
    assert "all hosts must see it" in master.said()
    assert "before 0" not in master.said()


@pytest.fixture
def hosts():
    """Three network namespaces at 10.77.0.1 to 3, joined by a bridge in the first."""
    names = [f"bsp-{os.getpid()}-{number}" for number in range(3)]
    if not may_run("ip", "netns", "add", names[0]):
        pytest.skip("this takes iproute2, and the right to make network namespaces")

    def ip(number, line):
        subprocess.run(["ip", "-n", names[number], *line.split()], check=True)

    try:
        ip(0, "link add net type bridge")
        for number in range(3):
            if number:
                subprocess.run(["ip", "netns", "add", names[number]], check=True)
                ip(0, f"link add to{number} type veth peer name net netns {names[number]}")
                ip(0, f"link set to{number} master net up")
            for line in ("link set lo up", f"address add 10.77.0.{number + 1}/24 dev net", "link set net up"):
                ip(number, line)
        yield [["ip", "netns", "exec", name] for name in names], ip
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


def test_three_hosts_finish_after_a_link_is_cut_and_restored(hosts, site):
    prefixes, ip = hosts
    site.address = "tcp://10.77.0.1:7000"
    with site.gate():
        master = site.master(
            "--checkpoint-dir", "saved", "--checkpoint-every", 2, "--timeout", 3, prefix=prefixes[0]
        )
        kept, cut_off = (site.worker("--timeout", 3, prefix=prefix) for prefix in prefixes[1:])
        master.until("before 5")
        ip(0, "link set to2 down")
    master.until("recovering")
    assert cut_off.wait() == 1
    ip(0, "link set to2 up")
    site.worker(prefix=prefixes[2])
    site.assert_finishes(master)
    assert "tcp://10.77.0.2:" in kept.said()
    assert kept.wait() == 0


@pytest.fixture
def named_hosts(hosts, tmp_path):
    """Return the prefix for a command on node1, 2 or 3, which has a private /etc/hosts of the given lines."""

    def prefix(node, *lines):
        table = tmp_path / f"{uuid.uuid4().hex}.hosts"
        table.write_text("\n".join(["127.0.0.1 localhost", *lines, ""]))
        setup = f'mount --bind {table} /etc/hosts && hostname node{node} && exec "$@"'
        return [*hosts[0][node - 1], "unshare", "--mount", "--uts", "sh", "-c", setup, "sh"]

    if not may_run(*prefix(1), "true"):
        pytest.skip("this takes the right to make mount and UTS namespaces")
    return prefix


def as_on_debian(node):
    return [f"127.0.1.1 node{node}", *(f"10.77.0.{other} node{other}" for other in {1, 2, 3} - {node})]


def printed_address(master):
    master.until("Start each with")
    return re.search(r"bsp worker '?(tcp://[^ ']+)", master.said())[1]


def test_hosts_meet_by_names_that_each_maps_to_loopback_for_itself(named_hosts, site):
    site.address = "tcp://node1:7000"
    on = {node: named_hosts(node, *as_on_debian(node)) for node in (1, 2, 3)}
    master = site.master("--wait", 40, workers=3, prefix=on[1])
    assert printed_address(master) == site.address
    site.worker(prefix=on[1])
    site.worker("--advertise", "node2", prefix=on[2])
    site.worker(prefix=on[3])
    site.assert_finishes(master, workers=3)
    assert "listens on all interfaces" in master.said()
    assert "give 10.77.0.1." in master.said()


@pytest.mark.parametrize(
    ("listen", "own_line", "printed"),
    [
        ("*", "127.0.1.1 node1", "10.77.0.1"),
        ("0.0.0.0", "", "10.77.0.1"),
        ("0.0.0.0", "10.77.0.9 node1", "10.77.0.1"),
        ("*", "10.77.0.1 node1", "node1"),
    ],
    ids=["loopback", "unknown", "outdated", "right"],
)
def test_a_wildcard_prints_the_hosts_name_only_if_that_leads_here(
    named_hosts, site, listen, own_line, printed
):
    site.address = f"tcp://{listen}:7000"
    site.address = printed_address(site.master(prefix=named_hosts(1, own_line)))
    assert site.address == f"tcp://{printed}:7000"
    site.worker(prefix=named_hosts(2, own_line)).until("connected")


def test_names_with_only_an_ipv6_address_are_reached(hosts, named_hosts, site):
    for number in range(3):
        hosts[1](number, f"address add fd77::{number + 1}/64 dev net nodad")
    table = [f"fd77::{node} node{node}" for node in (1, 2, 3)]
    site.address = "tcp://node1:7000"
    master = site.master("--wait", 40, prefix=named_hosts(1, *table))
    site.worker("--advertise", "node2", prefix=named_hosts(2, *table))
    site.worker(prefix=named_hosts(3, *table))
    site.assert_finishes(master)


def test_a_name_with_two_addresses_is_reached_at_either(hosts, named_hosts, site):
    hosts[1](0, "address add 10.77.0.11/24 dev net")
    lines = ["10.77.0.1 node1", "10.77.0.11 node1"]
    site.address = "tcp://node1:7000"
    master = site.master(workers=3, prefix=["env", "RESOLV_MULTI=on", *named_hosts(1, *lines)])
    for line in lines:
        site.worker(prefix=named_hosts(2, line))
    master.until("2 of 3 workers are here")


@pytest.mark.parametrize(
    ("line", "cause"), [("", "does not know the name node1"), ("127.0.1.1 node1", "stands for loopback")]
)
def test_a_worker_says_what_is_wrong_with_its_masters_name(named_hosts, site, line, cause):
    site.address = "tcp://node1:7000"
    worker = site.worker("--wait", 0.5, prefix=named_hosts(2, line))
    assert worker.wait() == 1
    assert cause in worker.said()
