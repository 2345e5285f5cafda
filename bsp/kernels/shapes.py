"""The shapes that the compiler's inference starts from: those of the data that no code has stored."""

from collections.abc import Iterable, Mapping
from typing import Any

from bsp.model.kinds import Kind
from bsp.model.shapes.shape import Shape, Unstorable, join, shape_of
from bsp.model.spec import ProgramSpec

Samples = Mapping[str, Iterable[Any]]
"""By channel, items that come from outside the compiled code: the input, a checkpoint or `master_compute`."""


def channel_title(name: str, kind: Kind) -> str:
    """Name a channel as its user would."""
    role, _, aggregator = name.partition(":")
    return f"the {role}{aggregator and ' '}{aggregator}, of type {kind.declared},"


def first_shapes(spec: ProgramSpec, samples: Samples) -> dict[str, Shape]:
    """Raise Unstorable, with a whole sentence, if compiled code cannot hold some item."""
    initial = {"value": [spec.initial_value], "message": []}
    initial |= {f"aggregator:{each.name}": [each.initial] for each in spec.aggregators}
    initial |= {each.channel: [each.column.default] for each in spec.edges.fields}
    shapes = {}
    for name, kind in spec.channels.items():
        try:
            shapes[name] = join(shape_of(initial[name], literal=True), shape_of(samples.get(name, ())))
        except Unstorable as what:
            raise Unstorable(f"{channel_title(name, kind)} cannot hold {what} in compiled code") from None
    return shapes
