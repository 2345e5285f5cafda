"""Hands each kernel to the compiler, with the type of its frame."""

from typing import Any

from bsp.compiler.codegen.frame_access import FrameType
from bsp.compiler.frontend.translation import Translator
from bsp.compiler.machine_code import MachineCode, Refusal
from bsp.compiler.pipeline import compile_kernel
from bsp.compiler.reach import Node
from bsp.kernels.frames import (
    SORT_FIELDS,
    broadcasting_fields,
    combining_fields,
    compute_fields,
    parameters_in_frame,
)
from bsp.kernels.native.broadcasting import broadcasting_kernel
from bsp.kernels.native.combining import combining_kernel
from bsp.kernels.native.sorting import sort_kernel
from bsp.kernels.native.vertex_loop import aggregator_property, compute_kernel, parameter_property
from bsp.model.kinds import Kind
from bsp.model.spec import ProgramSpec


def build_compute(spec: ProgramSpec, roots: dict[str, Node]) -> MachineCode | Refusal:
    def prepare(translator: Translator, translated: dict[str, Any]) -> tuple[Any, FrameType]:
        members = {name: translator.member(node) for name, node in roots["self"].children.items()}
        members |= {each.name: parameter_property(each) for each in parameters_in_frame(spec)}
        for each in spec.aggregators:
            members[each.name] = aggregator_property(each.name, translated[f"combine:aggregator:{each.name}"])
        kernel = compute_kernel(spec.name, members, combined=spec.combiner is not None)
        return kernel, FrameType(
            compute_fields(spec),
            translator.type_of,
            combine=translated["combine:message"],
            edges=spec.edges,
            edge_data=spec.edges.data and translator.type_of(spec.edges.data),
        )

    return compile_kernel(roots, prepare)


def build_messages(message: Kind, roots: dict[str, Node]) -> MachineCode | Refusal:
    def prepare(translator: Translator, translated: dict[str, Any]) -> tuple[Any, FrameType]:
        if (combine := translated["combine:message"]) is None:
            return broadcasting_kernel, FrameType(
                broadcasting_fields(message), translator.type_of, combine=None
            )
        return combining_kernel, FrameType(combining_fields(message), translator.type_of, combine=combine)

    return compile_kernel(roots, prepare)


def build_sort() -> MachineCode | Refusal:
    return compile_kernel({}, lambda translator, _: (sort_kernel, FrameType(SORT_FIELDS, translator.type_of)))
