"""An edge as compiled code: a position in the columns that kernels/edge_columns.py puts in the frame."""

from dataclasses import dataclass
from typing import Any

from bsp.compiler.types.structs import struct
from bsp.kernels.native.edge_data import column_writer, get_edge_data, set_edge_data
from bsp.model.edge_schema import VALUE, WEIGHT, EdgeSchema

_write_weight, _write_value = (column_writer(EdgeSchema(), each) for each in (WEIGHT, VALUE))


@struct
@dataclass(eq=False)
class Edge:
    """One edge, as a position in the edge columns. From `_split` on, a vertex's edges are incoming."""

    _frame: Any
    _position: int
    _split: int
    _cell: Any

    def __eq__(self, other: Any) -> Any:
        return self._position == other._position

    def __hash__(self) -> int:
        return self._position

    @property
    def target(self) -> Any:
        return self._frame.neighbor_ids[self._frame.edge_slot[self._position]]

    @property
    def incoming(self) -> bool:
        return self._position >= self._split

    @property
    def weight(self) -> Any:
        return self._frame.edge_weight[self._position] if self._frame.weighted else 1.0

    @weight.setter
    def weight(self, weight: float) -> None:
        _write_weight(self._frame, self._position, weight)

    @property
    def value(self) -> Any:
        return self._frame.edge_value[self._position]

    @value.setter
    def value(self, value: float) -> None:
        _write_value(self._frame, self._position, value)

    @property
    def data(self) -> Any:
        return get_edge_data(self._frame, self._position, self._cell)

    @data.setter
    def data(self, data: Any) -> None:
        set_edge_data(self._frame, self._position, self._cell, data)


@struct
@dataclass
class Edges:
    """Maps a position to its `Edge`. `vertex.edges` is a `Span` of this over the vertex's row."""

    _frame: Any
    _split: int
    _cell: Any

    def __getitem__(self, position: int) -> Edge:
        return Edge(self._frame, position, self._split, self._cell)
