"""Messages between partitions: sorted by owner at the sender, and delivered at the receiver."""

from dataclasses import dataclass

import numpy as np

from bsp.engine.messaging.carries import with_carries
from bsp.engine.messaging.mailboxes import Slots
from bsp.engine.state import BY_ID, State
from bsp.engine.storage.arrays import Array, groups, joined, offsets_of, run_starts
from bsp.engine.storage.flags import Flags
from bsp.engine.storage.partition import Partition
from bsp.engine.storage.sorting import Sorter
from bsp.engine.tier import Combined, MissingVertex, ProgramFault, SumOverflow, Tier
from bsp.model.combiners import SUM
from bsp.model.plain_data.sums import total_of
from bsp.model.vertex import NO_VERTEX


@dataclass(slots=True)
class Routed:
    """Messages for one partition. Its arrays are valid until the next superstep."""

    indices: Array
    """Each recipient's index in its partition, or BY_ID."""
    messages: Array
    senders: Array | None = None
    """The senders' ids, where order or an error may depend on them."""
    targets: Array | None = None
    """The recipient's id for each BY_ID in `indices`, in order."""
    counts: Array | None = None
    """How many consecutive messages each of `senders` has sent. None stands for one each."""
    carries: Array | None = None
    """The carries of each message, if a sum of integers has wrapped."""

    words: Array | None = None
    """On the way between two workers, the items that `messages` are handles to: serialised, or as objects."""

    def sender_of_each(self) -> Array:
        assert self.senders is not None
        return self.for_each_message(self.senders)

    def for_each_message(self, by_sender: Array) -> Array:
        return by_sender if self.counts is None else np.repeat(by_sender, self.counts)


def collect(state: State, tier: Tier, combined: Combined | None) -> list[list[Routed]]:
    """Empty the log of sends, and return its messages and the combined ones, split by receiving worker."""
    routed: list[list[Routed]] = [[] for _ in range(state.partition.workers)]
    if combined is not None:
        for for_owner, part in zip(routed, combined.parts, strict=True):
            if len(indices := combined.indices[part]):
                carries = None if combined.carries is None else combined.carries[part]
                for_owner.append(Routed(indices, combined.messages[part], carries=carries))
    if count := state.sends.count:
        _collect_sends(state, tier, routed)
        if state.spool is not None:
            state.sends.columns["message"][:count] = None  # Stale stubs would keep their file open.
    return routed


def _collect_sends(state: State, tier: Tier, routed: list[list[Routed]]) -> None:
    partition, sorter = state.partition, state.partition.sorter
    senders, slots, messages = state.sends.take()
    (targets,), carries = state.addresses.take(), None
    if state.spec.combiner is not None:
        # Senders ascend, so the first for each target is the one that an error would name.
        targets, first, which = np.unique(targets, return_index=True, return_inverse=True)
        combined = Slots(state.message_kind, state.spec.combiner, Flags(len(targets)))
        tier.fold(combined, which, messages)
        senders, slots, messages = senders[first], slots[first], combined.messages
        carries = combined.carries.take(np.arange(len(targets)))

    target_owners = partition.partitioner.owners(targets)
    owners, indices = _route(partition, slots, target_owners)
    columns, counts = [senders, indices, messages], sorter.count(owners, len(routed))
    del indices
    sorter.sort_counted(owners, counts, columns)
    offsets = offsets_of(counts).tolist()
    for owner, target_part in enumerate(groups(target_owners, len(routed))):
        if counts[owner]:
            part = [column[offsets[owner] : offsets[owner + 1]] for column in columns]
            routed[owner].append(_routed_of(partition, part, targets[target_part]))
            if carries is not None:
                routed[owner][-1].carries = carries[target_part]


def _route(partition: Partition, slots: Array, target_owners: Array) -> tuple[Array, Array]:
    """Return the worker that each message goes to, and its recipient's index there."""
    if not len(target_owners):
        take = partition.sorter.take
        return take(partition.slot_owners, slots), take(partition.slot_indices, slots)
    by_id = slots == BY_ID
    owners, indices = np.empty(len(slots), np.int32), np.full(len(slots), BY_ID, np.int32)
    along_edges = np.flatnonzero(~by_id)
    owners[along_edges] = partition.slot_owners[slots[along_edges]]
    indices[along_edges] = partition.slot_indices[slots[along_edges]]
    owners[by_id] = target_owners
    return owners, indices


def _routed_of(partition: Partition, sends: list[Array], targets: Array) -> Routed:
    senders, indices, messages = sends
    firsts = np.flatnonzero(run_starts(senders))
    counts = np.diff(firsts, append=len(senders)) if len(firsts) < len(senders) else None
    return Routed(
        indices, messages, partition.vertices.ids[senders[firsts]], targets if len(targets) else None, counts
    )


def deliver(state: State, tier: Tier, routed: list[Routed], removed: Array) -> Array:
    """Put messages, given in order of rank, into the inbox. Return the vertices that were created for them.

    `removed` are the indices of the vertices that were removed at this barrier.
    """
    by_id = [each for each in routed if each.targets is not None]
    created = _resolve_ids(state, by_id, removed) if by_id else removed[:0]
    if by_id or len(removed):
        routed = [_deliverable(each, removed) for each in routed]
    if isinstance(state.inbox, Slots):
        for each in routed:
            tier.fold(state.inbox, each.indices, each.messages)
            if each.carries is not None:
                state.inbox.carries.add(each.indices, each.carries)
    elif routed:
        state.inbox.fill(*by_sender(routed, state.partition.sorter))
    return created


def finish_sums(state: State, superstep: int) -> None:
    """Raise ProgramFault if a sum in the inbox does not fit its type. The work list must be up to date."""
    inbox, kind = state.inbox, state.message_kind
    if not isinstance(inbox, Slots) or state.spec.combiner is not SUM:
        return
    if kind.typed and not inbox.carries.pending[0]:
        return
    recipients = state.active[inbox.full.raised[state.active]]
    carries = inbox.carries.take(recipients)
    if kind.typed and carries is not None:
        wrapped = carries.any(axis=1)
        recipients, carries = recipients[wrapped], carries[wrapped]
    totals = kind.to_list(inbox.messages[recipients])
    for row, total in enumerate(totals):
        try:
            totals[row] = kind.fit(
                total_of(total if carries is None else with_carries(kind, total, carries[row]))
            )
        except OverflowError as error:
            vertex = int(state.partition.vertices.ids[recipients[row]])
            raise ProgramFault(SumOverflow(vertex, superstep, str(error)), superstep=superstep) from None
    inbox.messages[recipients] = kind.to_array(totals)


def _resolve_ids(state: State, routed: list[Routed], removed: Array) -> Array:
    """Replace BY_ID with the recipient's index. It stays where the message is to be dropped."""
    places = [np.flatnonzero(each.indices == BY_ID) for each in routed]
    targets = joined([each.targets for each in routed if each.targets is not None])
    indices = state.find_living(targets)
    missing = np.flatnonzero(indices < 0)
    missing = missing[~np.isin(targets[missing], state.partition.vertices.ids[removed])]
    created = removed[:0]
    if len(missing) and state.spec.missing_vertex != "drop":
        refused = missing if state.spec.missing_vertex == "error" else missing[targets[missing] == NO_VERTEX]
        if len(refused):
            pairs = zip(routed, places, strict=True)
            senders = joined([each.sender_of_each()[place] for each, place in pairs])
            first = refused[np.lexsort((targets[refused], senders[refused]))[0]]
            raise ProgramFault(MissingVertex(int(senders[first]), int(targets[first])))
        new, which = np.unique(targets[missing], return_inverse=True)
        created = state.create(new)
        indices[missing] = created[which]
    parts = np.split(indices, np.cumsum([len(place) for place in places])[:-1])
    for each, place, part in zip(routed, places, parts, strict=True):
        each.indices[place] = part
    return created


def _deliverable(routed: Routed, removed: Array) -> Routed:
    keep = routed.indices != BY_ID
    if len(removed):
        keep &= ~np.isin(routed.indices, removed)
    if keep.all():
        return routed
    senders = None if routed.senders is None else routed.sender_of_each()[keep]
    carries = None if routed.carries is None else routed.carries[keep]
    return Routed(routed.indices[keep], routed.messages[keep], senders, carries=carries)


def by_sender(routed: list[Routed], sorter: Sorter) -> tuple[Array, Array]:
    """Merge the workers' messages in the order of sender ids. Return the recipients and the messages.

    Each worker's are in that order already, and NumPy's stable sort is fast on such sorted runs.
    """
    if len(routed) == 1:
        return routed[0].indices, routed[0].messages
    senders = [each.senders for each in routed if each.senders is not None]
    lengths = [
        np.ones(len(each.indices), np.int64) if each.counts is None else each.counts for each in routed
    ]
    order = np.argsort(joined(senders), kind="stable")
    offsets, starts = offsets_of(joined(lengths)[order]), np.empty(len(order), np.int64)
    starts[order] = offsets[:-1]
    indices, messages = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], routed[0].messages.dtype)
    for each, runs in zip(routed, lengths, strict=True):
        sorter.place_runs(each.indices, runs, starts[: len(runs)], indices)
        sorter.place_runs(each.messages, runs, starts[: len(runs)], messages)
        starts = starts[len(runs) :]
    return indices, messages
