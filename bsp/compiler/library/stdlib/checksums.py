"""`zlib.crc32` and `zlib.adler32`, as RFC 1952 and RFC 1950 define them."""

import zlib
from typing import Any

from bsp.compiler.codegen.constants import Stored
from bsp.compiler.library.containers.lists import List
from bsp.compiler.library.text.strings import bytes_in
from bsp.compiler.types.operation import refuse, replaces

_MASK, _POLYNOMIAL, _ADLER_PRIME = 2**32 - 1, 0xEDB88320, 65521


def _remainder(byte: int) -> int:
    for _ in range(8):
        byte = byte >> 1 ^ _POLYNOMIAL * (byte & 1)
    return byte


_REMAINDERS = List(Stored([*map(_remainder, range(256))]))


def _start(value: Any) -> int:
    if not isinstance(value, int):
        refuse("an int is needed here, not {}", value)
    return int(value & _MASK)


@replaces(zlib.crc32)
def _crc32(data: Any, value: Any = 0, /) -> int:
    register = _start(value) ^ _MASK
    for byte in bytes_in(data):
        register = _REMAINDERS._at((register ^ byte) & 0xFF) ^ register >> 8
    return register ^ _MASK


@replaces(zlib.adler32)
def _adler32(data: Any, value: Any = 1, /) -> int:
    high, low = divmod(_start(value), 1 << 16)
    if max(high, low) >= _ADLER_PRIME:
        raise ValueError("adler32() was to go on from a value that is no checksum")
    for byte in bytes_in(data):
        low = (low + byte) % _ADLER_PRIME
        high = (high + low) % _ADLER_PRIME
    return high << 16 | low
