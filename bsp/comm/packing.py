"""Plain data as one string of bytes, in the codec's encoding."""

from typing import Any

from bsp.comm.codec import Codec

_PLAIN = Codec()
_ONE_BUFFER, _SEVERAL = b"\0", b"\1"


def pack(item: Any) -> bytes:
    buffers = _PLAIN.encode(item)
    if len(buffers) == 1:
        return b"".join([_ONE_BUFFER, *buffers])
    return b"".join([_SEVERAL, *_PLAIN.encode(buffers)])


def unpack(packed: bytes) -> Any:
    buffers = [memoryview(packed)[1:]]
    return _PLAIN.decode(buffers if packed[:1] == _ONE_BUFFER else _PLAIN.decode(buffers))
