"""Sorts a share's edges into the rows of a partition.

A counting sort of all edges at once would miss the cache for each edge, and need a second copy of each
column. So the edges first go to buckets that fit the cache, and each bucket is then sorted in place. The
share is only ever read a piece at a time.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bsp.engine.storage.arrays import Array, distinct_items, offsets_of, slices
from bsp.engine.storage.buckets import MAX_BITS, BucketPasses, Listing, NumPyPasses, Piece
from bsp.engine.storage.edge_shares import Column, Layout, Share
from bsp.engine.storage.sorting import Sorter

_PIECE_EDGES = 1 << 15
_BUCKET_ENTRIES = 1 << 15
# Entries are counted in about this many buckets, which are then joined.
_COUNTED_BUCKETS = 1 << 13


class Rows(NamedTuple):
    """The rows of a worker's vertices, one after another, in the order that `Adjacency` describes."""

    out_degrees: Array
    degrees: Array
    far: Array
    """Each entry's far end, as a position in the share's ids."""
    columns: dict[str, Array]


class _Buckets(NamedTuple):
    """Entries in input order within each bucket. Bucket b is [offsets[b], offsets[b + 1]) of each array."""

    bits: int
    offsets: Array
    rows: Array
    far: Array
    columns: dict[str, Array]


def rows_of(share: Share, mine: Array, layout: Layout, sorter: Sorter) -> Rows:
    """Return the rows of the ids in the mask `mine`. Parallel edges stay in input order.

    `share` is emptied, so that each of its columns is freed as soon as it has been used.
    """
    passes: BucketPasses = sorter.counting or NumPyPasses()
    bits, offsets, rows, far, columns = _in_buckets(share, mine, layout, passes)
    out_degrees, degrees = (np.zeros(np.count_nonzero(mine), np.int64) for _ in range(2))
    first = 0
    for number, bucket in enumerate(slices(offsets)):
        own_rows = 2 * np.flatnonzero(mine[number << bits : (number + 1) << bits])
        vertices, first = slice(first, first + len(own_rows)), first + len(own_rows)
        if bucket.start < bucket.stop:
            lengths = np.zeros(2 << bits, np.int64)
            order = passes.sort_bucket(rows[bucket], far[bucket], len(mine), lengths)
            for column in columns.values():
                column[bucket] = column[bucket].take(order)
            out_degrees[vertices] = lengths.take(own_rows)
            degrees[vertices] = out_degrees[vertices] + lengths.take(own_rows + 1)
    return Rows(out_degrees, degrees, far, {name: _sharing_strings(each) for name, each in columns.items()})


def _in_buckets(share: Share, mine: Array, layout: Layout, passes: BucketPasses) -> _Buckets:
    """Each column has a pass of its own, so that only one at a time is held twice."""
    near, far, given = share.take_edges()
    listings, owned = _listings(len(near), share.num_outgoing, layout), np.packbits(mine, bitorder="little")
    pieces = functools.partial(_pieces, near, far, listings, owned.view(np.int8))

    bits = min((len(mine) // _COUNTED_BUCKETS).bit_length(), MAX_BITS)
    counts = np.zeros((len(mine) >> bits) + 1, np.int64)
    for _, piece in pieces():
        passes.count_entries(piece, bits, counts)
    bits, offsets = _joined(bits, counts)

    columns = {}
    for name in [*given]:
        columns[name], cursors = np.empty(offsets[-1], given[name].dtype), offsets[:-1].copy()
        for edges, piece in pieces():
            passes.place_items(piece, bits, cursors, given[name][edges], columns[name])
        del given[name]
    buckets = _Buckets(
        bits, offsets, np.empty(offsets[-1], np.int16), np.empty(offsets[-1], np.int32), columns
    )
    cursors = offsets[:-1].copy()
    for _, piece in pieces(with_far=True):
        passes.place_entries(piece, bits, cursors, buckets.rows, buckets.far)
    return buckets


def _listings(count: int, num_outgoing: int | None, layout: Layout) -> dict[Listing, range]:
    """Return which of a share's edges are listed in which way."""
    if num_outgoing is not None:
        return {Listing.OUT: range(num_outgoing), Listing.IN: range(num_outgoing, count)}
    if not layout.directed:
        return {Listing.UNDIRECTED: range(count)}
    return {Listing.OUT_AND_IN if layout.lists_incoming else Listing.OUT: range(count)}


def _pieces(
    near: Column, far: Column, listings: dict[Listing, range], owned: Array, with_far: bool = False
) -> Iterator[tuple[slice, Piece]]:
    """Yield the edges piece by piece. Far ends are read only if entries are listed there, or if asked for."""
    for listing, listed in listings.items():
        for start in listed[::_PIECE_EDGES]:
            edges = slice(start, min(start + _PIECE_EDGES, listed.stop))
            read = (near, far) if with_far or listing >= Listing.OUT_AND_IN else (near,)
            ends = [np.ascontiguousarray(each[edges], np.int32) for each in read]
            yield edges, Piece(ends[0], ends[-1], listing, owned)


def _joined(bits: int, counts: Array) -> tuple[int, Array]:
    """Join neighbouring buckets as far as they then fit the cache. Return their bits and their offsets."""
    that_fit = _BUCKET_ENTRIES * int(np.count_nonzero(counts)) // max(int(counts.sum()), 1)
    more = min(max(min(that_fit, 2 * len(counts)).bit_length() - 1, 0), MAX_BITS - bits)
    return bits + more, offsets_of(np.add.reduceat(counts, np.arange(0, len(counts), 1 << more)))


def _sharing_strings(column: Array) -> Array:
    """A column that has crossed the wire has an object for each edge, even where the strings are equal."""
    if column.dtype != object:
        return column
    items, positions = distinct_items(column)
    shared: Array = np.fromiter(items, object, len(items))[positions]
    return shared
