"""From a program to its machine code, through the cache."""

import dis
import inspect
import json
import logging
from collections.abc import Iterable
from types import CodeType
from typing import Any

from bsp.compiler.cache import cached
from bsp.compiler.machine_code import MachineCode, Refusal
from bsp.compiler.reach import Node, Reach, classes_among, code_objects, digest, member_of
from bsp.compiler.versions import unknown_python
from bsp.kernels.compiled_program import CompiledProgram
from bsp.kernels.frames import held_kind, parameters_in_frame
from bsp.kernels.shapes import Samples, first_shapes
from bsp.kernels.superstep_frame import FUTEX_CALL, suits_superstep_kernel
from bsp.model.combiners import Combine, Standard
from bsp.model.errors import InputError
from bsp.model.kinds import Kind, Record
from bsp.model.shapes.description import described, from_description
from bsp.model.shapes.shape import Shape, Unstorable, classes_in
from bsp.model.spec import ProgramSpec


def compile_program(spec: ProgramSpec, samples: Samples | None = None) -> CompiledProgram | Refusal:
    if reason := unknown_python():
        return Refusal(reason)
    try:
        return _kernels(spec, first_shapes(spec, samples or {}))
    except Unstorable as reason:
        return Refusal(str(reason))
    except RecursionError:
        return Refusal("its calls are nested too deeply")
    except (MemoryError, InputError):
        raise  # These say nothing about the program, so they must not become a refusal.
    except Exception as error:
        # A fault of the compiler must not stop a run that the interpreter can do.
        logging.getLogger("bsp").debug("the compiler failed on %s", spec.name, exc_info=True)
        return Refusal(f"the compiler failed on it, which is a bug in bsp: {error!r}")


def _kernels(spec: ProgramSpec, shapes: dict[str, Shape]) -> CompiledProgram | Refusal:
    reach = Reach(spec.program)
    compute, classes = _compute_kernel(spec, reach, shapes)
    if isinstance(compute, Refusal):
        return compute
    shapes = {name: from_description(each, classes) for name, each in json.loads(compute.shapes).items()}
    needs_messages = spec.combiner is not None or not {"broadcasts_count", "sends_count"}.isdisjoint(
        compute.fields
    )
    messages = _message_kernel(spec.message, spec.combiner, shapes.get("message")) if needs_messages else None
    if isinstance(messages, Refusal):
        return messages
    # The weights are needed if the code uses them, or changes the graph, whose result includes them. They are
    # also kept if it can raise: an exception's message is not compiled, and may mention a weight.
    uses_weights = not {"edge_weight", "edge_own_weight", "requests_count"}.isdisjoint(compute.fields)
    uses_weights = uses_weights or any(_raises(function.__code__) for function in reach.functions)
    supersteps = _shared_kernel("supersteps") if FUTEX_CALL and suits_superstep_kernel(spec) else None
    return CompiledProgram(compute, messages, sort_kernel(), supersteps, uses_weights, shapes)


def _raises(code: CodeType) -> bool:
    return any(dis.opmap["RAISE_VARARGS"] in each.co_code[::2] for each in code_objects(code))


def sort_kernel() -> MachineCode:
    return _shared_kernel("sort")


def _shared_kernel(name: str) -> MachineCode:
    def build() -> MachineCode | Refusal:
        from bsp.kernels.native.entry_points import build_sort, build_supersteps

        return {"sort": build_sort, "supersteps": build_supersteps}[name]()

    code = cached(name, Reach(), build)
    assert isinstance(code, MachineCode), code
    return code


def _compute_kernel(
    spec: ProgramSpec, reach: Reach, shapes: dict[str, Shape]
) -> tuple[MachineCode | Refusal, list[type]]:
    """Return the classes that the kernel's shapes refer to as well."""
    in_frame = [each.name for each in spec.aggregators] + [each.name for each in parameters_in_frame(spec)]

    def attribute(name: str) -> Any:
        if name in in_frame:
            return ...
        member = spec.arguments.get(name, member_of(spec.program, name))
        # A function that the instance holds is called without `self`.
        return staticmethod(member) if name in vars(spec.program) and inspect.isfunction(member) else member

    roots = {
        "self": reach.receiver(Node("namespace", spec.name), attribute),
        "value": _kind_node(reach, spec.value),
    }
    roots |= {"edge data": reach.node(spec.edges.cls)} if spec.edges.cls else {}
    roots |= _combiner_nodes(reach, "message", spec.message, spec.combiner)
    for each in spec.aggregators:
        roots |= _combiner_nodes(reach, f"aggregator:{each.name}", each.kind, each.combine)
    roots |= _class_nodes(reach, shapes.values())
    reach.finish("compute")
    classes = classes_among(roots)
    parameters = [(each.name, each.kind.name, each.many, each.optional) for each in spec.parameters]

    def build() -> MachineCode | Refusal:
        from bsp.kernels.native.entry_points import build_compute

        return build_compute(spec, roots, shapes)

    first = [described(shape, classes) for shape in shapes.values()]
    return cached(("compute", parameters, digest(roots), first), reach, build), classes


def _message_kernel(message: Kind, combiner: Combine | None, shape: Shape | None) -> MachineCode | Refusal:
    if combiner is None:  # The kernel then only moves the messages, or their handles.
        message, shape = held_kind(message), None
    reach = Reach()
    roots = _combiner_nodes(reach, "message", message, combiner) | _class_nodes(
        reach, [shape] if shape else []
    )
    reach.finish()

    def build() -> MachineCode | Refusal:
        from bsp.kernels.native.entry_points import build_messages

        return build_messages(message, roots, shape)

    description = shape and described(shape, classes_among(roots))
    return cached(("messages", digest(roots), description), reach, build)


def _class_nodes(reach: Reach, shapes: Iterable[Shape]) -> dict[str, Node]:
    """Stored data may be of classes that no code names."""
    classes = dict.fromkeys(cls for shape in shapes for cls in classes_in(shape))
    nodes = {f"class:{position}": reach.node(cls) for position, cls in enumerate(classes)}
    for node in nodes.values():
        if node.role == "unsupported":
            raise Unstorable(node.text)
    return nodes


def _kind_node(reach: Reach, kind: Kind) -> Node:
    return reach.node(kind.cls) if isinstance(kind, Record) else Node("constant", kind.name)


def _combiner_nodes(reach: Reach, name: str, kind: Kind, combine: Combine | None) -> dict[str, Node]:
    standard = combine is None or isinstance(combine, Standard)
    combiner = Node("constant", repr(combine), combine) if standard else reach.node(combine)
    return {name: _kind_node(reach, kind), f"combine:{name}": combiner}
