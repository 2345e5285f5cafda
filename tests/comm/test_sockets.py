import contextlib

import numpy as np
import pytest
import zmq

import bsp
from bsp.comm import sockets
from bsp.comm.keys import Key
from bsp.comm.master_socket import MasterSocket
from bsp.service.protocol import CODEC
from tests.processes import frames_of


@contextlib.contextmanager
def client(address, key):
    with contextlib.closing(sockets.Network(key)) as network:
        socket = network.socket(zmq.DEALER, address, server=False)
        socket.connect(address)
        yield socket


def test_a_large_array_travels_as_a_raw_view_of_itself():
    array = np.arange(10_000.0)
    header, raw = CODEC.encode({"messages": array})
    assert len(header) < 100
    assert np.shares_memory(np.frombuffer(raw), array)


@pytest.mark.parametrize("size", [sockets.FRAME_BYTES - 1, sockets.FRAME_BYTES, 2 * sockets.FRAME_BYTES + 5])
def test_buffers_longer_than_a_frame_arrive_whole(size):
    key, array = Key.generate(), np.random.default_rng(size).integers(256, size=size, dtype=np.uint8)
    with (
        contextlib.closing(MasterSocket("tcp://127.0.0.1:*", key, CODEC)) as master,
        client(master.address, key) as socket,
    ):
        sockets.send(socket, frames_of([1, [array, array.tobytes(), array[:5000]]]))
        _, _, (first, second, third) = master.receive(60)
    assert first.tobytes() == second == array.tobytes()
    np.testing.assert_array_equal(third, array[:5000])


def test_records_of_bools_from_an_odd_address_can_be_moved_as_words():
    records = np.ones(2000, [(name, np.bool_) for name in "abcd"])
    header, raw = CODEC.encode(records)
    decoded = CODEC.decode([header, memoryview(bytearray(b" " + raw))[1:]])
    assert decoded.view(np.int32).flags.aligned
    assert decoded.tolist() == records.tolist()


def test_tcp_without_a_key_is_refused():
    with pytest.raises(bsp.ClusterError, match="needs a key"):
        MasterSocket("tcp://127.0.0.1:*", None, CODEC)


def test_knowing_the_public_key_does_not_let_a_client_in():
    key = Key.generate()
    with (
        contextlib.closing(MasterSocket("tcp://127.0.0.1:*", key, CODEC)) as master,
        zmq.Context() as context,
    ):
        with context.socket(zmq.DEALER) as stranger:
            stranger.linger = 0
            stranger.curve_publickey, stranger.curve_secretkey = zmq.curve_keypair()
            stranger.curve_serverkey = key.public
            with stranger.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH) as monitor:
                stranger.connect(master.address)
                sockets.send(stranger, frames_of([0, "stranger"]))
                assert monitor.poll(60_000)
        with client(master.address, key) as socket:
            sockets.send(socket, frames_of([0, "member"]))
            assert master.receive(60)[2] == "member"
