"""Decides which CURVE clients get in, by ZeroMQ's authentication protocol, ZAP (RFC 27).

pyzmq's own handler runs on asyncio, whose default loop on Windows cannot watch a socket without Tornado.
"""

import hmac
import threading

import zmq
from zmq.utils import z85

from bsp.comm.keys import Key

DOMAIN = b"bsp"
_ENDPOINT = "inproc://zeromq.zap.01"


def admit_only(key: Key, context: zmq.Context[zmq.Socket[bytes]]) -> None:
    """Call this before any socket listens: without a handler, ZeroMQ lets every client in."""
    # `context.destroy` would close a socket from `context.socket`, which only its own thread may do.
    handler: zmq.Socket[bytes] = zmq.Socket(context, zmq.REP)
    handler.linger = 0
    handler.bind(_ENDPOINT)
    threading.Thread(target=_answer, args=(handler, z85.decode(key.public)), daemon=True).start()


def _answer(handler: zmq.Socket[bytes], public_key: bytes) -> None:
    try:
        while True:
            _version, request, _domain, _address, _identity, mechanism, *credentials = (
                handler.recv_multipart()
            )
            admitted = mechanism == b"CURVE" and hmac.compare_digest(b"".join(credentials), public_key)
            status, text = (b"200", b"OK") if admitted else (b"400", b"Unknown key")
            user, metadata = b"", b""
            handler.send_multipart([b"1.0", request, status, text, user, metadata])
    except zmq.ContextTerminated:
        handler.close()
