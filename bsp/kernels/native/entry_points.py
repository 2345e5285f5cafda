"""Hands each kernel to the compiler, with the type of its frame."""

from typing import Any

from bsp.compiler.codegen.frame_access import FrameType
from bsp.compiler.frame import Field
from bsp.compiler.frontend.translation import Translator
from bsp.compiler.machine_code import MachineCode, Refusal
from bsp.compiler.pipeline import compile_kernel
from bsp.compiler.reach import Node
from bsp.compiler.storing.channels import Channel
from bsp.kernels.frames import (
    SORT_FIELDS,
    broadcasting_fields,
    combining_fields,
    compute_fields,
    held_kind,
    parameters_in_frame,
)
from bsp.kernels.native.access import NumberMessages, NumberValues, PlainMessages, PlainValues
from bsp.kernels.native.aggregators import PlainAggregator, number_aggregator, reduction
from bsp.kernels.native.broadcasting import broadcasting_kernel
from bsp.kernels.native.combining import combining_kernel
from bsp.kernels.native.edge_data import EdgeData
from bsp.kernels.native.sorting import sort_kernel
from bsp.kernels.native.stored import Store, StoredCombiner
from bsp.kernels.native.supersteps.loop import superstep_kernel
from bsp.kernels.native.vertex_loop import compute_kernel, parameter_property
from bsp.kernels.shapes import channel_title
from bsp.kernels.superstep_frame import SUPERSTEP_FIELDS, suits_superstep_kernel
from bsp.model.kinds import Kind
from bsp.model.shapes.shape import Shape
from bsp.model.spec import ProgramSpec


def build_compute(
    spec: ProgramSpec, roots: dict[str, Node], shapes: dict[str, Shape]
) -> MachineCode | Refusal:
    """`shapes` cover what each channel holds before the program has stored anything."""

    def prepare(translator: Translator, translated: dict[str, Any]) -> tuple[Any, FrameType]:
        stores = {name: _store(name, kind, shapes[name], translator) for name, kind in spec.channels.items()}
        members = {name: translator.member(node) for name, node in roots["self"].children.items()}
        members |= {each.name: parameter_property(each) for each in parameters_in_frame(spec)}
        plain: list[PlainAggregator] = []
        for each in spec.aggregators:
            op = translated[f"combine:aggregator:{each.name}"]
            if each.kind.typed:
                members[each.name] = number_aggregator(each.name, op)
            else:
                plain.append(PlainAggregator(each.name, op, stores[f"aggregator:{each.name}"], len(plain)))
                members[each.name] = plain[-1].member
        combined = spec.combiner is not None
        ops = [(each.name, translated[f"combine:aggregator:{each.name}"]) for each in spec.aggregators]
        reduce = reduction(ops if suits_superstep_kernel(spec) else ())
        kernel = compute_kernel(spec.name, members, plain, combined, combined and "message" in stores, reduce)
        frame = _frame_type(compute_fields(spec), translator, translated["combine:message"], stores)
        frame.constants["edge_data"] = EdgeData(spec.edges, stores, translator.compiled_class)
        return kernel, frame

    return compile_kernel(roots, prepare)


def build_messages(message: Kind, roots: dict[str, Node], shape: Shape | None) -> MachineCode | Refusal:
    """`shape` is that of messages which are plain data and have a combiner."""

    def prepare(translator: Translator, translated: dict[str, Any]) -> tuple[Any, FrameType]:
        if (combine := translated["combine:message"]) is None:
            return broadcasting_kernel, _frame_type(broadcasting_fields(message), translator, None, {})
        stores = {} if shape is None else {"message": _store("message", message, shape, translator)}
        return combining_kernel, _frame_type(
            combining_fields(held_kind(message)), translator, combine, stores
        )

    return compile_kernel(roots, prepare)


def _store(name: str, kind: Kind, shape: Shape, translator: Translator) -> Store:
    return Store(name, kind, Channel(channel_title(name, kind), shape, translator.compiled_class))


def _frame_type(
    fields: dict[str, Field], translator: Translator, combine: Any, stores: dict[str, Store]
) -> FrameType:
    values, messages = stores.get("value"), stores.get("message")
    frame = FrameType(
        fields,
        translator.type_of,
        values=NumberValues if values is None else PlainValues(values),
        messages=NumberMessages if messages is None else PlainMessages(messages),
        combine=combine if combine is None or messages is None else StoredCombiner(messages, combine),
    )
    frame.channels = {name: store.channel for name, store in stores.items()}
    return frame


def build_sort() -> MachineCode | Refusal:
    return compile_kernel({}, lambda translator, _: (sort_kernel, FrameType(SORT_FIELDS, translator.type_of)))


def build_supersteps() -> MachineCode | Refusal:
    return compile_kernel(
        {}, lambda translator, _: (superstep_kernel, FrameType(SUPERSTEP_FIELDS, translator.type_of))
    )
