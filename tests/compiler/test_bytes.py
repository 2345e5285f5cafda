"""`bytearray`, numbers that are read from bytes and strings, and digests, against plain Python."""

import pytest

import bsp
from tests.compiler.differential import SMALL_FLOATS, SMALL_INTS, Suite, inputs

pytestmark = pytest.mark.slow

PRELUDE = """
    import hashlib, zlib

    WHOLES = ["ff", " -0X_f_F ", "0x", "", "_1", "1_", "1__0", "z", "0b11", "+0o17", "{", "- 1", "7" * 50]
    REALS = [
        *(" -1_0.2_5E+1_0 ", "1.", ".5", ".", "", "e5", "1e", "1e+", "-inf", "+Infinity", "nAn", "1_.5"),
        *("0x10", "1.2.3", "1,5", "-0", "1e400", "2.4703282292062328e-324", "9007199254740993"),
    ]

    def data(length):
        return bytes(n * 37 % 256 for n in range(length))

    def code(raw):
        return len(raw), zlib.crc32(raw)

    def of_each_length(new, first):
        total = 0
        for length in range(first, 260, 4):
            total = zlib.crc32(new(data(length)).digest(), total)
        return total
"""
EXACT = [
    """
    raw = bytearray(abs(a))
    same, before = raw, bytes(raw)
    raw.removeprefix(b"x").append(1)
    raw[b] |= 40 * a
    same += b"ab"
    raw.extend(raw)
    raw.insert(b, 7)
    raw[a:b] = [raw.pop()]
    del raw[:b]
    return code(raw), code(before), raw == bytes(raw), raw == "", raw.count(0), isinstance(raw, bytes)
    """,
    "raw = bytearray(b'ab')\nraw += raw if a > 0 else raw.copy()\nreturn code(raw.hex().encode())",
    "m = np.full((2, 3), a, np.int16)\nm[0, 1] = b\nreturn code(m.T.tobytes()), code(bytes(m))",
    "code((a * 40).to_bytes(b % 3 + 1, 'little', signed=x > 0)), code((2**64 - 1).to_bytes(b, 'big'))",
    "raw = data(a + 8)[::-1]\nreturn int.from_bytes(raw[:7], 'little', signed=x > 0), "
    "int.from_bytes(raw * 3, signed=y > 0) % b",
    "try:\n    return int(WHOLES[(a * 5 + b) % 13], (16, 2, 8, 36)[int(x * 2) % 4]) % 1009\n"
    "except ValueError:\n    return None",
    """
    found = []
    for text in REALS:
        try:
            found.append(float(text))
        except ValueError:
            found.append(None)
    return found
    """,
    "zlib.crc32(data(a + 8), b), zlib.adler32(data(a + 8) * 99), zlib.adler32(b'a', abs(b))",
    "of_each_length(hashlib.md5, a % 4), of_each_length(hashlib.sha1, a % 4)",
    "of_each_length(hashlib.sha256, a % 4), of_each_length(hashlib.blake2b, a % 4)",
    """
    hashed = hashlib.blake2b(data(a % 2), digest_size=7 * b, key=data(8 * a), salt=data(2 * b), person=b"x")
    earlier = hashed.copy()
    hashed.update(b"abc")
    return code(earlier.digest()), int(hashed.hexdigest(), 16) % 1000
    """,
]
NEEDS_LOST_BITS = "int.from_bytes(data(40)) >> 300"
SUITE = Suite([*EXACT, NEEDS_LOST_BITS], inputs(60, SMALL_INTS, SMALL_FLOATS), PRELUDE)


def test_bytes_and_digests_are_pythons():
    """The cases are one test, so that only one process compiles them."""
    assert [case for case in EXACT if SUITE.check(case)] == []
    assert len(SUITE.check(NEEDS_LOST_BITS)) == 60


class Marks(bsp.VertexProgram[bytearray, bytearray]):
    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = bytearray([vertex.id])
            vertex.send_to_neighbors(vertex.value)
            vertex.value.append(9)
        for message in messages:
            vertex.value += message
        vertex.vote_to_halt()


def test_a_bytearray_is_stored_and_sent_as_it_was_then(on):
    graph = bsp.Graph.from_edges([0, 1, 2], [1, 2, 0])
    for compile in (False, True):
        values = bsp.run(Marks(), graph, compile=compile, **on(2)).to_dict()
        assert values == {0: b"\0\t\2", 1: b"\1\t\0", 2: b"\2\t\1"}
        assert {*map(type, values.values())} == {bytearray}
