"""Messages between partitions: sorted by owner at the sender, and delivered at the receiver."""

from dataclasses import dataclass

import numpy as np

from bsp.engine.arrays import Array, groups, joined, offsets_of, run_starts
from bsp.engine.carries import with_carries
from bsp.engine.flags import Flags
from bsp.engine.mailboxes import Slots
from bsp.engine.partition import Partition
from bsp.engine.sorting import Sorter
from bsp.engine.state import BY_ID, State
from bsp.engine.tier import Combined, MissingVertex, ProgramFault, SumOverflow, Tier
from bsp.model.combiners import SUM
from bsp.model.sums import total_of
from bsp.model.vertex import NO_VERTEX


@dataclass(slots=True)
class Mail:
    """Messages for one partition. Its arrays are valid until the next superstep."""

    indices: Array
    """Each recipient's index in its partition, or BY_ID."""
    messages: Array
    senders: Array | None = None
    """The senders' ids, where order or an error may depend on them."""
    targets: Array | None = None
    """The ids that stand for BY_ID, in order."""
    counts: Array | None = None
    """How many messages in a row each sender has. None stands for one each."""
    carries: Array | None = None
    """Those of the messages, if a sum of integers has wrapped."""

    def sender_of_each(self) -> Array:
        assert self.senders is not None
        return self.for_each_letter(self.senders)

    def for_each_letter(self, by_sender: Array) -> Array:
        return by_sender if self.counts is None else np.repeat(by_sender, self.counts)


def collect(state: State, tier: Tier, combined: Combined | None) -> list[list[Mail]]:
    """Empty the log of letters, and return the mail for each worker."""
    mail: list[list[Mail]] = [[] for _ in range(state.partition.workers)]
    if combined is not None:
        for for_owner, part in zip(mail, combined.parts, strict=True):
            if len(indices := combined.indices[part]):
                carries = None if combined.carries is None else combined.carries[part]
                for_owner.append(Mail(indices, combined.messages[part], carries=carries))
    if count := state.letters.count:
        _collect_letters(state, tier, mail)
        if state.spool is not None:
            state.letters.columns["message"][:count] = None  # Stale stubs would keep their file open.
    return mail


def _collect_letters(state: State, tier: Tier, mail: list[list[Mail]]) -> None:
    partition, sorter = state.partition, state.partition.sorter
    senders, slots, messages = state.letters.take()
    (targets,), carries = state.addresses.take(), None
    if state.spec.combiner is not None:
        # Senders ascend, so the first for each target is the one that an error would name.
        targets, first, which = np.unique(targets, return_index=True, return_inverse=True)
        combined = Slots(state.spec, Flags(len(targets)))
        tier.fold(combined, which, messages)
        senders, slots, messages = senders[first], slots[first], combined.messages
        carries = combined.carries.take(np.arange(len(targets)))

    target_owners = partition.partitioner.owners(targets)
    owners, indices = _route(partition, slots, target_owners)
    columns, counts = [senders, indices, messages], sorter.count(owners, len(mail))
    del indices
    sorter.sort_counted(owners, counts, columns)
    offsets = offsets_of(counts).tolist()
    for owner, target_part in enumerate(groups(target_owners, len(mail))):
        if counts[owner]:
            part = [column[offsets[owner] : offsets[owner + 1]] for column in columns]
            mail[owner].append(_mail_of(partition, part, targets[target_part]))
            if carries is not None:
                mail[owner][-1].carries = carries[target_part]


def _route(partition: Partition, slots: Array, target_owners: Array) -> tuple[Array, Array]:
    """Return each letter's worker, and its recipient's index there."""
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


def _mail_of(partition: Partition, letters: list[Array], targets: Array) -> Mail:
    senders, indices, messages = letters
    firsts = np.flatnonzero(run_starts(senders))
    counts = np.diff(firsts, append=len(senders)) if len(firsts) < len(senders) else None
    return Mail(
        indices, messages, partition.vertices.ids[senders[firsts]], targets if len(targets) else None, counts
    )


def deliver(state: State, tier: Tier, mail: list[Mail], removed: Array) -> Array:
    """Put mail, given in worker order, into the inbox. Return the vertices that it created.

    `removed` are the indices of the vertices that were removed at this barrier.
    """
    by_id = [each for each in mail if each.targets is not None]
    created = _resolve_ids(state, by_id, removed) if by_id else removed[:0]
    if by_id or len(removed):
        mail = [_deliverable(each, removed) for each in mail]
    if isinstance(state.inbox, Slots):
        for each in mail:
            tier.fold(state.inbox, each.indices, each.messages)
            if each.carries is not None:
                state.inbox.carries.add(each.indices, each.carries)
    elif mail:
        state.inbox.fill(*by_sender(mail, state.partition.sorter))
    return created


def finish_sums(state: State, superstep: int) -> None:
    """Each sum in the inbox must now fit its type. The work list must be up to date."""
    inbox, kind = state.inbox, state.spec.message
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
            raise ProgramFault(SumOverflow(vertex, superstep, str(error))) from None
    inbox.messages[recipients] = kind.to_array(totals)


def _resolve_ids(state: State, mail: list[Mail], removed: Array) -> Array:
    """Replace BY_ID with the recipient's index. It stays where the message is to be dropped."""
    places = [np.flatnonzero(each.indices == BY_ID) for each in mail]
    targets = joined([each.targets for each in mail if each.targets is not None])
    indices = state.find_living(targets)
    missing = np.flatnonzero(indices < 0)
    missing = missing[~np.isin(targets[missing], state.partition.vertices.ids[removed])]
    created = removed[:0]
    if len(missing) and state.spec.missing_vertex != "drop":
        refused = missing if state.spec.missing_vertex == "error" else missing[targets[missing] == NO_VERTEX]
        if len(refused):
            pairs = zip(mail, places, strict=True)
            senders = joined([each.sender_of_each()[place] for each, place in pairs])
            first = refused[np.lexsort((targets[refused], senders[refused]))[0]]
            raise ProgramFault(MissingVertex(int(senders[first]), int(targets[first])))
        new, which = np.unique(targets[missing], return_inverse=True)
        created = state.create(new)
        indices[missing] = created[which]
    parts = np.split(indices, np.cumsum([len(place) for place in places])[:-1])
    for each, place, part in zip(mail, places, parts, strict=True):
        each.indices[place] = part
    return created


def _deliverable(mail: Mail, removed: Array) -> Mail:
    keep = mail.indices != BY_ID
    if len(removed):
        keep &= ~np.isin(mail.indices, removed)
    if keep.all():
        return mail
    senders = None if mail.senders is None else mail.sender_of_each()[keep]
    carries = None if mail.carries is None else mail.carries[keep]
    return Mail(mail.indices[keep], mail.messages[keep], senders, carries=carries)


def by_sender(mail: list[Mail], sorter: Sorter) -> tuple[Array, Array]:
    """Merge the indices and the messages. Each worker's are in order, and NumPy's sort merges such runs."""
    if len(mail) == 1:
        return mail[0].indices, mail[0].messages
    senders = [each.senders for each in mail if each.senders is not None]
    lengths = [np.ones(len(each.indices), np.int64) if each.counts is None else each.counts for each in mail]
    order = np.argsort(joined(senders), kind="stable")
    offsets, starts = offsets_of(joined(lengths)[order]), np.empty(len(order), np.int64)
    starts[order] = offsets[:-1]
    indices, messages = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], mail[0].messages.dtype)
    for each, runs in zip(mail, lengths, strict=True):
        sorter.place_runs(each.indices, runs, starts[: len(runs)], indices)
        sorter.place_runs(each.messages, runs, starts[: len(runs)], messages)
        starts = starts[len(runs) :]
    return indices, messages
