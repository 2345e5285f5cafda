"""`hashlib`'s MD5 (RFC 1321), SHA-1 and SHA-256 (FIPS 180-4), and BLAKE2b (RFC 7693).

They are written here, and not called in OpenSSL, as a worker's Python may link it privately or not at all.
An object only collects its message, and each call of `digest` goes through all of that.
"""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.codegen.arithmetic import on_numbers
from bsp.compiler.codegen.constants import Stored
from bsp.compiler.codegen.values import WORD
from bsp.compiler.library.containers.lists import List
from bsp.compiler.library.conversions import whole
from bsp.compiler.library.text.strings import bytes_in
from bsp.compiler.types.lattice import INT, Known
from bsp.compiler.types.operation import Call, Operation, primitive, replaces
from bsp.compiler.types.structs import struct

_MASK = 2**32 - 1
_BLOCK, _BLAKE_BLOCK, _BLAKE_MAX_SIZE, _BLAKE_SALT = 64, 128, 64, 16
_PRIMES = [n for n in range(2, 312) if all(n % divisor for divisor in range(2, n))]


def _table(words: Iterable[int]) -> Any:
    """A word of 64 bits is held as the int with a sign that has the same bits."""
    return List(Stored([word - (word >> 63 << 64) for word in words]))


_MD5_START = (0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476)
_MD5_SINES = _table(int(abs(math.sin(step + 1)) * 2**32) for step in range(64))
_MD5_TURNS = _table((7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21))
_SHA1_START = (*_MD5_START, 0xC3D2E1F0)
_SHA1_ROOTS = _table(math.isqrt(n << 60) for n in (2, 3, 5, 10))
_SHA256_START = _table(math.isqrt(prime << 64) & _MASK for prime in _PRIMES[:8])
_SHA256_ROOTS = _table(int(math.cbrt(prime) * 2**32) & _MASK for prime in _PRIMES)
_BLAKE_START = _table(math.isqrt(prime << 128) % 2**64 for prime in _PRIMES[:8])
# For each of ten rounds, the order in which it takes the words of a block.
_BLAKE_ORDERS = _table(
    int(position, 16)
    for order in (
        *("0123456789abcdef", "ea489fd61c02b753", "b8c052fdae367194", "7931dcbe265a40f8", "905724afe1bc683d"),
        *("2c6a0b834d75fe19", "c51fed4a0763928b", "db7ec13950f4862a", "6fe9b308c2d714a5", "a2847615fb9e3cd0"),
    )
    for position in order
)


@primitive
def _sum(call: Call, *words: Any) -> Operation:
    """Add words of 64 bits, and drop the carry."""

    def emit(builder: Any, total: Any, *others: Any) -> Any:
        for each in others:
            total = builder.add(total, each)
        return total

    return on_numbers(INT, INT, words, emit)


@primitive
def _turned(call: Call, word: Any, count: Any, width: Known) -> Operation:
    """Rotate a word of `width` bits to the right, by more than 0 and less than that."""

    def emit(builder: Any, bits: Any, by: Any, size: Any) -> Any:
        both = builder.or_(builder.lshr(bits, by), builder.shl(bits, builder.sub(size, by)))
        return builder.and_(both, WORD(2**width.value - 1))

    return on_numbers(INT, INT, (word, count, width), emit)


def _words(message: Any, start: int, size: int, is_little_endian: bool) -> Any:
    """Return the 16 words of `size` bytes from `start` on. Past the end of the message there are zeros."""
    words = []
    for first in range(start, start + 16 * size, size):
        word = 0
        for place in range(size):
            position = first + (size - 1 - place if is_little_endian else place)
            word = _turned(word, 56, 64) | (message._at(position) if position < len(message) else 0)
        words.append(word)
    return words


def _bytes_of(words: Any, size: int, is_little_endian: bool) -> bytes:
    places = range(size) if is_little_endian else range(size - 1, -1, -1)
    return bytes(word >> 8 * place & 0xFF for word in words for place in places)


def _chained(message: Any, state: Any, compress: Any, is_little_endian: bool) -> bytes:
    """Pad a message, and add to the state what `compress` makes of it and of each block."""
    padded = [*message, 0x80]
    while len(padded) % _BLOCK != _BLOCK - 8:
        padded.append(0)
    padded.extend(_bytes_of([8 * len(message)], 8, is_little_endian))
    for start in range(0, len(padded), _BLOCK):
        for position, word in enumerate(compress(state, _words(padded, start, 4, is_little_endian))):
            state[position] = (state[position] + word) & _MASK
    return _bytes_of(state, 4, is_little_endian)


def _md5_block(state: Any, words: Any) -> Any:
    a, b, c, d = state[0], state[1], state[2], state[3]
    for step in range(64):
        if step < 16:
            mixed, position = b & c | ~b & d, step
        elif step < 32:
            mixed, position = d & b | ~d & c, 5 * step + 1
        elif step < 48:
            mixed, position = b ^ c ^ d, 3 * step + 5
        else:
            mixed, position = c ^ (b | ~d), 7 * step
        total = _sum(a, mixed, _MD5_SINES._at(step), words._at(position & 15)) & _MASK
        turned = _turned(total, 32 - _MD5_TURNS._at(step >> 4 << 2 | step & 3), 32)
        a, b, c, d = d, _sum(b, turned) & _MASK, b, c
    return a, b, c, d


def _sha1_block(state: Any, words: Any) -> Any:
    a, b, c, d, e = state[0], state[1], state[2], state[3], state[4]
    for step in range(80):
        if step >= 16:
            words.append(_turned(words[-3] ^ words[-8] ^ words[-14] ^ words[-16], 31, 32))
        mixed = b & c | ~b & d if step < 20 else b & c | b & d | c & d if 40 <= step < 60 else b ^ c ^ d
        total = _sum(_turned(a, 27, 32), mixed, e, _SHA1_ROOTS._at(step // 20), words._at(step))
        a, b, c, d, e = total & _MASK, a, _turned(b, 2, 32), c, d
    return a, b, c, d, e


def _sha256_block(state: Any, words: Any) -> Any:
    a, b, c, d, e, f, g, h = state[0], state[1], state[2], state[3], state[4], state[5], state[6], state[7]
    for step in range(64):
        if step >= 16:
            far, near = words[-15], words[-2]
            far = _turned(far, 7, 32) ^ _turned(far, 18, 32) ^ far >> 3
            near = _turned(near, 17, 32) ^ _turned(near, 19, 32) ^ near >> 10
            words.append(_sum(words[-16], far, words[-7], near) & _MASK)
        spread_e = _turned(e, 6, 32) ^ _turned(e, 11, 32) ^ _turned(e, 25, 32)
        spread_a = _turned(a, 2, 32) ^ _turned(a, 13, 32) ^ _turned(a, 22, 32)
        first = _sum(h, spread_e, e & f ^ ~e & g, _SHA256_ROOTS._at(step), words._at(step))
        second = _sum(spread_a, a & b ^ a & c ^ b & c)
        a, b, c, d, e, f, g, h = _sum(first, second) & _MASK, a, b, c, _sum(d, first) & _MASK, e, f, g
    return a, b, c, d, e, f, g, h


def _blake2b_digest(message: Any, parameters: Any) -> bytes:
    first = _words(parameters, 0, 8, True)
    state = [word ^ first[position] for position, word in enumerate(_BLAKE_START)]
    for start in range(0, max(len(message), 1), _BLAKE_BLOCK):
        words, work = _words(message, start, 8, True), [*state, *_BLAKE_START]
        work[12] ^= min(start + _BLAKE_BLOCK, len(message))
        if start + _BLAKE_BLOCK >= len(message):
            work[14] = ~work[14]
        for step in range(12 * 8):
            order = 2 * (step % 80)
            x, y = words._at(_BLAKE_ORDERS._at(order)), words._at(_BLAKE_ORDERS._at(order + 1))
            _blake_mix(work, step & 3, step >> 2 & 1, x, y)
        for position in range(8):
            state[position] ^= work[position] ^ work[position + 8]
    return _bytes_of(state, 8, True)


def _blake_mix(work: Any, column: int, slant: int, x: int, y: int) -> None:
    """Mix a column of the 4 by 4 matrix `work`, or with a `slant` of 1 a diagonal."""
    j, k, m = 4 + (column + slant & 3), 8 + (column + 2 * slant & 3), 12 + (column + 3 * slant & 3)
    a, b, c, d = work._at(column), work._at(j), work._at(k), work._at(m)
    for word, first, second in ((x, 32, 24), (y, 16, 63)):
        a = _sum(a, b, word)
        d = _turned(d ^ a, first, 64)
        c = _sum(c, d)
        b = _turned(b ^ c, second, 64)
    work[column], work[j], work[k], work[m] = a, b, c, d


@struct
@dataclass
class _Hash:
    """The object that a function of `hashlib` returns. `function(message, start)` gives the digest."""

    function: Any
    start: Any
    message: Any
    size: int
    _shown_as: ClassVar[str] = "hash object"

    @property
    def digest_size(self) -> int:
        return self.size

    def update(self, data: Any, /) -> None:
        self.message.extend(bytes_in(data))

    def copy(self) -> "_Hash":
        return _Hash(self.function, self.start, self.message.copy(), self.size)

    def digest(self) -> Any:
        return self.function(self.message, self.start)[: self.size]

    def hexdigest(self) -> Any:
        return self.digest().hex()


def _define(original: Any, compress: Any, state: Any) -> None:
    is_little_endian = compress is _md5_block

    def digest(message: Any, start: Any) -> bytes:
        return _chained(message, list(start), compress, is_little_endian)

    @replaces(original)
    def new(data: Any = b"", /, *, usedforsecurity: Any = True) -> _Hash:
        return _Hash(digest, state, list(bytes_in(data)), 4 * len(state))


_define(hashlib.md5, _md5_block, _table(_MD5_START))
_define(hashlib.sha1, _sha1_block, _table(_SHA1_START))
_define(hashlib.sha256, _sha256_block, _SHA256_START)


@replaces(hashlib.blake2b)
def _blake2b(
    data: Any = b"",
    /,
    *,
    digest_size: Any = _BLAKE_MAX_SIZE,
    key: Any = b"",
    salt: Any = b"",
    person: Any = b"",
    usedforsecurity: Any = True,
) -> _Hash:
    if not 1 <= whole(digest_size) <= _BLAKE_MAX_SIZE or len(key) > _BLAKE_MAX_SIZE:
        raise ValueError("blake2b() was given a size that it does not have")
    # The two ones are the fan-out and the depth of a hash that is no tree.
    parameters = _filled([whole(digest_size), len(key), 1, 1], 2 * _BLAKE_SALT)
    parameters += _filled(bytes_in(salt), _BLAKE_SALT) + _filled(bytes_in(person), _BLAKE_SALT)
    message = _filled(bytes_in(key), _BLAKE_BLOCK if key else 0) + bytes_in(data)
    return _Hash(_blake2b_digest, parameters, message, whole(digest_size))


def _filled(items: Any, length: int) -> Any:
    if len(items) > length:
        raise ValueError("blake2b() was given too long a salt or person")
    return items + [0] * (length - len(items))
