import contextlib
import sys

import numpy as np
import psutil
import pytest

import bsp
from bsp.comm.shared_memory import HALF_BYTES, SharedMemory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="shared memory is for Linux")


@pytest.fixture
def pair():
    with contextlib.closing(SharedMemory(0, 2)) as sender, contextlib.closing(SharedMemory(1, 2)) as receiver:
        assert sender.open(1, receiver.handles)
        assert receiver.open(0, sender.handles)
        sender.begin_exchange(1)
        yield sender, receiver


def received(shared, oldest):
    items = []
    while shared.notified_soon():
        items += shared.receive(oldest)
    return items


def test_the_payloads_of_two_exchanges_wait_side_by_side(pair):
    sender, receiver = pair
    rng = np.random.default_rng(0)
    items = [[rng.bytes(size) for size in rng.integers(3000, size=90)] for _ in range(6)]
    for position, item in enumerate(items):
        if position == 3:
            sender.begin_exchange(2)
        assert sender.send(1, 7, item)
    assert received(receiver, oldest=7) == items


def test_what_a_later_command_overwrote_is_not_read_by_a_peer_that_is_behind(pair):
    sender, receiver = pair
    assert sender.send(1, 7, [b"old", b"er"])
    sender.begin_exchange(1)
    assert sender.send(1, 8, [b"newer"])
    assert received(receiver, oldest=7) == [[b"newer"]]


def test_what_an_older_command_left_is_not_read(pair):
    sender, receiver = pair
    assert sender.send(1, 7, [b"old", b"er"])
    sender.begin_exchange(1)
    assert sender.send(1, 8, [b"new"])
    assert received(receiver, oldest=8) == [[b"new"]]


@pytest.mark.parametrize("item", [[bytes(HALF_BYTES), b"!"], [b"!"] * 1000], ids=["long", "many"])
def test_what_does_not_fit_is_declined_whole(pair, item):
    sender, receiver = pair
    assert not sender.send(1, 1, item)
    assert received(receiver, oldest=1) == []


def test_a_full_pipe_declines_and_does_not_block(pair):
    sender, receiver = pair
    accepted = next(count for count in range(10**6) if not sender.send(1, 1, [b"%d" % count]))
    assert received(receiver, oldest=1) == [[b"%d" % count] for count in range(accepted)]


def test_a_descriptor_that_is_another_by_now_is_not_opened(pair):
    sender, receiver = pair
    assert not sender.open(2, [(path, inode + 1) for path, inode in receiver.handles])
    assert not sender.open(2, [("/proc/self/fd/none", 0)] * 2)


class Growing(bsp.VertexProgram):
    """Sizes on both sides of what a segment holds, so that the two ways take turns."""

    def compute(self, vertex, messages):
        vertex.value = [*(vertex.value or []), *((len(each), int(each.sum())) for each in messages)]
        if vertex.superstep < 6:
            size = (HALF_BYTES // 8 if (vertex.id + vertex.superstep) % 3 == 0 else 1000) + vertex.superstep
            vertex.send_to_neighbors(np.full(size, vertex.id))
        vertex.vote_to_halt()


def test_peers_share_memory_and_large_batches_go_round_it(on):
    result = bsp.run(Growing(), bsp.Graph.from_edges([1, 2], [2, 1]), partition="range", **on(2))
    for vertex, sender in ((1, 2), (2, 1)):
        sizes = [(HALF_BYTES // 8 if (sender + step) % 3 == 0 else 1000) + step for step in range(6)]
        assert result[vertex] == [(size, size * sender) for size in sizes]
    for pid in on(2)["cluster"].worker_pids:
        segments = [
            each for each in psutil.Process(pid).memory_maps(grouped=False) if "memfd:bsp" in each.path
        ]
        assert [each.rss > 0 for each in segments] == [True, True]
