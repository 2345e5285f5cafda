"""The passes that sort edges into rows by way of buckets, and their form in NumPy.

An *entry* is an edge as a row lists it: at one of its ends, with the other as its far end. A *bucket* holds
the entries of 2**bits consecutive ids.
"""

import enum
from typing import NamedTuple, Protocol

import numpy as np

from bsp.engine.storage.arrays import Array, radix_order, spans

MAX_BITS = 14
"""An entry's row within its bucket is an int16: twice its id's position there, plus 1 for an in-edge."""


class Listing(enum.IntEnum):
    """Which entries an edge has."""

    OUT = 0
    IN = 1
    """These two list it at its near end alone."""
    OUT_AND_IN = 2
    UNDIRECTED = 3
    """As an out-edge at both ends, but a loop only once."""


class Piece(NamedTuple):
    """Some consecutive edges. Their ends are contiguous int32 positions among the ids."""

    near: Array
    far: Array
    listing: Listing
    owned: Array
    """A bit for each id, from the lowest bit of each byte on. Entries at other ids are skipped."""


class BucketPasses(Protocol):
    """The first three take a piece's entries in input order, and advance their buckets' `cursors`."""

    def count_entries(self, piece: Piece, bits: int, cursors: Array) -> None: ...

    def place_entries(self, piece: Piece, bits: int, cursors: Array, rows: Array, far: Array) -> None:
        """Write each entry's row and far end at its cursor."""

    def place_items(self, piece: Piece, bits: int, cursors: Array, column: Array, out: Array) -> None:
        """Write each entry's item at its cursor. `column` has an item for each edge of the piece."""

    def sort_bucket(self, rows: Array, far: Array, num_ids: int, lengths: Array) -> Array:
        """Sort `far` stably by row and then by itself, and return the order. Add up the rows' `lengths`."""


class NumPyPasses:
    """Implements `BucketPasses` for a run without machine code."""

    def count_entries(self, piece: Piece, bits: int, cursors: Array) -> None:
        _, near, _ = _entries(piece)
        cursors += np.bincount(near >> bits, minlength=len(cursors))

    def place_entries(self, piece: Piece, bits: int, cursors: Array, rows: Array, far: Array) -> None:
        edges, near, reverse = _entries(piece)
        places = _places(near >> bits, cursors)
        incoming = reverse if piece.listing == Listing.OUT_AND_IN else piece.listing == Listing.IN
        rows[places] = (near & (1 << bits) - 1) * 2 + incoming
        far[places] = near ^ (piece.near ^ piece.far).take(edges)

    def place_items(self, piece: Piece, bits: int, cursors: Array, column: Array, out: Array) -> None:
        edges, near, _ = _entries(piece)
        out[_places(near >> bits, cursors)] = column.take(edges)

    def sort_bucket(self, rows: Array, far: Array, num_ids: int, lengths: Array) -> Array:
        order = radix_order(far, num_ids)
        order = order.take(radix_order(rows.take(order), len(lengths)))
        far[:] = far.take(order)
        lengths += np.bincount(rows, minlength=len(lengths))
        return order


def _entries(piece: Piece) -> tuple[Array, Array, Array | int]:
    """Return each entry's edge, the end at which it is listed, and 1 if that is the edge's far end."""
    at_both = piece.listing >= Listing.OUT_AND_IN
    ends = np.stack([piece.near, piece.far], axis=1).ravel() if at_both else piece.near
    listed = (piece.owned.take(ends >> 3) >> (ends & 7) & 1).astype(np.bool_)
    if piece.listing == Listing.UNDIRECTED:
        listed[1::2] &= piece.near != piece.far
    found = np.flatnonzero(listed)
    return (found >> 1, ends.take(found), found & 1) if at_both else (found, ends.take(found), 0)


def _places(buckets: Array, cursors: Array) -> Array:
    counts, places = np.bincount(buckets, minlength=len(cursors)), np.empty(len(buckets), np.int64)
    places[radix_order(buckets, len(cursors))] = spans(cursors, cursors + counts)
    cursors += counts
    return places
