"""A partition's state at a barrier, as sections of plain arrays. docs/checkpoints.md fixes their form.

Vertices are given by id, so that any number of workers can take the state over.
"""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bsp.comm.communicator import Communicator
from bsp.engine.mutation import listed_once
from bsp.engine.randomness import mixed
from bsp.engine.state import Inputs, State
from bsp.engine.storage.arrays import Array, joined
from bsp.engine.storage.edge_handles import exported
from bsp.engine.storage.edge_shares import Share, merged
from bsp.engine.storage.partition import Partition
from bsp.model.edge_schema import ROW, WEIGHT
from bsp.model.plain_data.canonical import canonical

Section = dict[str, Any]
_VERTICES_AT_ONCE = 1 << 16


def sections_of(state: State, with_edges: bool) -> Iterator[Section]:
    partition, living = state.partition, state.living()
    ids = partition.vertices.ids
    active = np.zeros(len(ids), np.bool_)
    active[state.active] = True
    yield {
        "section": "vertices",
        "id": ids[living],
        "value": state.value_kind.exported(state.values[living]),
        "has_value": state.has_value[living],
        "active": active[living],
    }
    for contents in state.inbox.contents():
        for recipients, messages in [contents] if state.spool is None else state.spool.in_pieces(*contents):
            yield {
                "section": "messages",
                "id": ids[recipients],
                "message": state.message_kind.exported(messages),
            }
    for first in range(0, len(living) if with_edges else 0, _VERTICES_AT_ONCE):
        edges = partition.edges.rows(living[first : first + _VERTICES_AT_ONCE])
        targets = partition.neighbors.ids[edges.columns.pop("slot")]
        yield {
            "section": "edges",
            "id": ids[edges.vertices],
            "target": targets,
            "incoming": edges.incoming,
        } | exported(state.edge_schema, edges.columns)


def restored(fresh: State, sections: Iterable[Section], with_edges: bool, peers: Communicator) -> State:
    """Return the state that the sections hold for this partition. `fresh` is that of a run at its start."""
    partition = fresh.partition
    found: dict[str, list[Section]] = {"vertices": [], "messages": []}
    shares = []
    for section in sections:
        kind = section.pop("section")
        mine = partition.partitioner.owners(section["id"]) == partition.rank
        section = {name: column[mine] for name, column in section.items()}
        if kind == "messages" and fresh.spool is not None:
            section["message"] = np.fromiter(map(fresh.spool.keep, section["message"]), object)
        if kind == "edges":
            shares.append(_share_of(section))
        else:
            found[kind].append(section)

    def column(kind: str, name: str) -> Array:
        return joined([section[name] for section in found[kind]])

    order = np.argsort(column("vertices", "id"), kind="stable")
    ids, values, has_value, active = (
        column("vertices", name)[order] for name in ("id", "value", "has_value", "active")
    )
    if with_edges:
        shares.append(Share.of_vertices(ids))
        partition = Partition(
            partition.rank,
            partition.layout,
            merged(shares, partition.sorter, fresh.spec.edges),
            partition.names,
            partition.sorter,
        )
        partition.link(peers)
    state = State(fresh.spec, partition.fork(), Inputs(values, has_value), fresh.seed, fresh.spool)
    if state.spool is not None:
        state.spool.end_superstep()
    state.active = np.flatnonzero(active)
    if found["messages"]:
        state.inbox.fill(
            partition.vertices.find(column("messages", "id")),
            state.message_kind.imported(column("messages", "message")),
        )
    return state


def _share_of(section: Section) -> Share:
    order = np.argsort(section["incoming"], kind="stable")
    near, far, incoming = (section.pop(name)[order] for name in ("id", "target", "incoming"))
    ids, positions = np.unique(np.concatenate([near, far]), return_inverse=True)
    positions = positions.astype(np.int32)
    columns = {name: column[order] for name, column in section.items()}
    return Share(
        ids, positions[: len(near)], positions[len(near) :], columns, len(near) - int(incoming.sum())
    )


def edge_fingerprint(partition: Partition) -> int:
    """Return a sum over the edges, so that the sum over all partitions is the same on any workers."""
    total = 0
    for first in range(0, len(partition.vertices), _VERTICES_AT_ONCE):
        edges = partition.edges.rows(
            np.arange(first, min(first + _VERTICES_AT_ONCE, len(partition.vertices)))
        )
        edges = edges.take(listed_once(partition, edges))
        ends = partition.vertices.ids[edges.vertices], partition.neighbors.ids[edges.columns["slot"]]
        weights = edges.columns.get(WEIGHT.name, np.ones(len(edges.vertices)))
        data = [
            edges.columns[name] for name in sorted(edges.columns.keys() - {"slot", WEIGHT.name, ROW.name})
        ]
        total += int(mixed(*map(_words, (*ends, weights, *data))).sum())
    return total


def _words(column: Array) -> Array:
    """Return 64 bits for each item: its own, or a hash of plain data."""
    if column.dtype != object:
        return column.view(np.uint64) if column.itemsize == 8 else column.astype(np.uint64)
    # Edges with equal strings share one object, which is hashed once.
    distinct = {id(item): item for item in column}
    hashes = {key: hashlib.blake2b(canonical(item), digest_size=8).digest() for key, item in distinct.items()}
    return np.frombuffer(b"".join(hashes[id(item)] for item in column), np.uint64)
