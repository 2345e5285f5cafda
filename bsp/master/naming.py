"""Between the user's ids and the integers that a program sees."""

from typing import Any

import numpy as np

from bsp.engine.storage.arrays import Array
from bsp.graph.ids import Ids
from bsp.model.errors import InputError, ProgramError
from bsp.model.kinds import ID, Kind, Object, Record
from bsp.model.plain_data.id_places import is_integer
from bsp.model.vertex import NO_VERTEX


class Naming:
    """Translates between the user's vertex ids (labels) and the integers that a program sees (numbers).

    If the labels are integers, a vertex's number is its label. If they are names, its number is the name's
    position in the graph's sorted `Ids`, which is all that this class holds. The label None is the number
    `NO_VERTEX`.

    `number` and `label` translate one id. `seen` and `shown` translate every id inside a value, a message or
    an aggregate, for the program and for the user respectively.
    """

    def __init__(self, ids: Ids) -> None:
        self._ids = ids

    def number(self, role: str, label: Any) -> int:
        """`role` says in an error where the id came from."""
        if label is None or (isinstance(label, int) and label == NO_VERTEX and self._ids.find(label) < 0):
            return NO_VERTEX
        position = self._ids.find(label)
        if position < 0:
            raise InputError(f"{role}: the vertex {label!r} is not in the graph")
        return position if self._ids.named else int(self._ids.labels[position])

    def label(self, number: int) -> Any:
        if number == NO_VERTEX:
            return None
        if not self._ids.named:
            return number
        # In a graph of names, a new vertex is named by its decimal id.
        return self._ids.labels[number] if 0 <= number < len(self._ids) else str(number)

    def labels(self, numbers: Array) -> Array:
        """Return int64 where that will do, and else objects, with None for no vertex."""
        if not self._ids.named:
            return numbers if NO_VERTEX not in numbers else np.where(numbers == NO_VERTEX, None, numbers)  # type: ignore[call-overload]
        known = (numbers >= 0) & (numbers < len(self._ids))
        labels = np.full(len(numbers), None, object)
        labels[known] = self._ids.labels[numbers[known]]
        new = np.flatnonzero(~known & (numbers != NO_VERTEX))
        labels[new] = [str(number) for number in numbers[new].tolist()]
        return labels

    def shown(self, kind: Kind, item: Any) -> Any:
        """Return an item with the user's ids in it."""
        if isinstance(kind, Record):
            return kind.cls._make(
                self.shown(part, each) for (_, part), each in zip(kind.fields, item, strict=True)
            )
        if isinstance(kind, Object) and kind.ids is not None:
            return kind.ids.translated(item, lambda each: self.label(int(each)) if is_integer(each) else each)
        return self.label(item) if kind == ID else item

    def shown_column(self, kind: Kind, column: Array) -> Array:
        if kind == ID:
            return self.labels(column)
        return kind.to_array([self.shown(kind, item) for item in column]) if kind.holds_ids else column

    def seen(self, kind: Kind, item: Any) -> Any:
        """Return an item that has the user's ids in it as a program sees it."""
        if isinstance(kind, Record):
            parts = zip(kind.fields, item, strict=True)
            return kind.cls._make(self.seen(part, each) for (_, part), each in parts)
        if isinstance(kind, Object) and kind.ids is not None:
            item = kind.ids.translated(item, self._number_in_plain_data)
        return self.number("an id", item) if kind == ID else kind.copy(item)

    def _number_in_plain_data(self, item: Any) -> Any:
        """Translate a label.

        Where ids are integers, an integer is left alone, as it may be a vertex that the program will add.
        """
        is_label = item is None or isinstance(item, str) or (self._ids.named and is_integer(item))
        return self.number("an id", item) if is_label else item

    def check_new(self, numbers: Array, superstep: int) -> None:
        """Refuse an added vertex whose name, its decimal id, is already that of another vertex."""
        if self._ids.named:
            for number in sorted(numbers[(numbers < 0) | (numbers >= len(self._ids))].tolist()):
                if self._ids.find(number) >= 0:
                    raise ProgramError(
                        f"the vertex added with id {number} in superstep {superstep} would be named "
                        f"'{number}', and the graph has a vertex of that name"
                    )
