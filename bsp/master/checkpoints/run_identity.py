"""What a checkpoint must share with a run to be resumed by it. docs/checkpoints.md fixes its form."""

import hashlib
import json
from typing import Any

import numpy as np

from bsp.engine.randomness import MASK
from bsp.engine.state import Inputs
from bsp.master.loading.inputs import inputs_by_worker
from bsp.master.loading.sources import GraphSource
from bsp.master.naming import Naming
from bsp.model.kinds import ID, Kind, Record
from bsp.model.plain_data.canonical import canonical
from bsp.model.spec import ProgramSpec


def identity_of(
    given: str, spec: ProgramSpec, source: GraphSource, edge_fingerprint: int, seed: int
) -> dict[str, str]:
    """Return the facts that identify a run, each under the words by which an error names it.

    `given` is the name of the program that the user gave, before `for_graph` chose another.
    """
    naming, labels = Naming(source.ids), source.ids.labels
    identity = {"the program": given}
    for parameter in spec.parameters:
        value = spec.arguments[parameter.name]
        if parameter.is_container:
            identity[f"the parameter {parameter.name}"] = container_text(naming.shown(parameter.kind, value))
            continue
        if parameter.kind == ID and value is not None:
            value = [*map(naming.label, value)] if parameter.many else naming.label(value)
        identity[f"the parameter {parameter.name}"] = json.dumps(value)
    identity |= {
        "the value type": _type_text(spec.value),
        "the message type": _type_text(spec.message) + (", combined" if spec.combiner else ""),
        "the direction": "both" if spec.lists_incoming else "out",
    }
    if spec.edges.cls is not None:
        fields = (f"{each.name}: {each.column.kind.name}" for each in spec.edges.declared)
        identity["the edge data type"] = f"{'dataclass' * spec.edges.is_whole}({', '.join(fields)})"
    identity |= {f"the aggregator {each.name}": _type_text(each.kind) for each in spec.aggregators}
    (inputs,) = inputs_by_worker(spec, source, [np.arange(len(labels))])
    kind = "directed" if source.directed else "undirected"
    shape = f"{len(labels)} vertices and {source.num_edges} {kind} edges"
    return identity | {
        "the seed": str(seed & MASK),
        "the graph": shape,
        "the checksum of the graph's ids": _checksum(labels),
        "the checksum of the graph's edges and weights": f"{edge_fingerprint & MASK:016x}",
        "the checksum of the graph's values": _values_checksum(inputs),
    }


def difference(saved: dict[str, str], now: dict[str, str]) -> str | None:
    for what in {**now, **saved}:
        if saved.get(what) != now.get(what):
            return f"{what} is {saved.get(what, 'absent')} there, and {now.get(what, 'absent')} here"
    return None


def container_text(value: Any) -> str:
    """Return a text that identifies a parameter which is a container. A long one ends in a checksum."""
    form = canonical(value)
    text = (
        form.decode()
        if len(form) <= 100
        else f"{form[:60].decode()}... {hashlib.sha256(form).hexdigest()[:16]}"
    )
    return f"{text} of {value.dtype}" if isinstance(value, np.ndarray) else text


def _type_text(kind: Kind) -> str:
    """A NamedTuple may be renamed, as long as its fields stay."""
    if isinstance(kind, Record):
        return f"({', '.join(f'{name}: {part.name}' for name, part in kind.fields)})"
    return kind.name


def _values_checksum(inputs: Inputs) -> str:
    if inputs.values is None or inputs.has_value is None:
        return "none"
    values = inputs.values[inputs.has_value]
    return _checksum(inputs.has_value, *([values[name] for name in values.dtype.names or ()] or [values]))


def _checksum(*columns: Any) -> str:
    hashed = hashlib.sha256()
    for column in columns:
        hashed.update(canonical(column) if column.dtype == object else column.tobytes())
    return hashed.hexdigest()[:16]
