"""A worker's part of the result, written to a file of its own in the user's ids."""

from typing import Any

import numpy as np

from bsp import notes
from bsp.engine.outcome import columns_of_ids, outcome_of
from bsp.engine.state import State
from bsp.engine.storage.arrays import Array
from bsp.io.writing import tables
from bsp.model.kinds import ID, OBJECT, Kind, Object
from bsp.model.plain_data.id_places import is_integer
from bsp.model.vertex import NO_VERTEX
from bsp.service import protocol


def write_part(state: State, command: protocol.Write) -> list[str]:
    """Return the notes, which the master gives once for all workers."""
    outcome, names = outcome_of(state, with_edges=False), state.partition.names

    def labels(kind: Kind, column: Array, names: Any) -> Array:
        def label(item: Any) -> Any:
            if not is_integer(item):
                return item
            return None if item == NO_VERTEX else int(item) if names is None else names.of(item)

        if isinstance(kind, Object) and kind.ids is not None:
            return kind.to_array([kind.ids.translated(item, label) for item in column])
        return (
            column
            if names is None and NO_VERTEX not in column
            else OBJECT.to_array([*map(label, column.tolist())])
        )

    table = {"vertex": labels(ID, outcome.ids, names)} | outcome.columns
    table |= {
        name: labels(kind, table[name], command.mentioned)
        for name, kind in columns_of_ids(state.spec).items()
    }
    order = np.argsort(table["vertex"], kind="stable")
    with notes.held_back() as held:
        tables.write_table(
            {name: column[order] for name, column in table.items()}, command.path, raw_names=command.raw_names
        )
    return [*held.values()]
