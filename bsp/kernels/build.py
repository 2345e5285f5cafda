"""From a program to its machine code, through the cache."""

import dis
import inspect
import logging
from types import CodeType
from typing import Any

from bsp.compiler.cache import cached
from bsp.compiler.machine_code import MachineCode, Refusal
from bsp.compiler.reach import Node, Reach, code_objects, digest, member_of
from bsp.compiler.versions import unknown_python
from bsp.kernels.compiled_program import CompiledProgram
from bsp.kernels.frames import parameters_in_frame
from bsp.model.combiners import Combine, Standard
from bsp.model.errors import InputError
from bsp.model.kinds import Kind, Record
from bsp.model.spec import ProgramSpec


def compile_program(spec: ProgramSpec) -> CompiledProgram | Refusal:
    if reason := unknown_python():
        return Refusal(reason)
    kinds = {"value": spec.value, "message": spec.message}
    kinds |= {f"aggregator {each.name}": each.kind for each in spec.aggregators}
    kinds |= {"edge data": spec.edges.data} if spec.edges.data else {}
    for role, kind in kinds.items():
        if not kind.typed:
            return Refusal(
                f"its {role} is of type {kind.declared}, and only float, int, bool, bsp.VertexId and "
                "NamedTuples of those compile: declare them as in bsp.VertexProgram[float, float]"
            )
    try:
        return _kernels(spec)
    except RecursionError:
        return Refusal("its calls are nested too deeply")
    except (MemoryError, InputError):
        raise  # These say nothing about the program, so they must not become a refusal.
    except Exception as error:
        # A fault of the compiler must not stop a run that the interpreter can do.
        logging.getLogger("bsp").debug("the compiler failed on %s", spec.name, exc_info=True)
        return Refusal(f"the compiler failed on it, which is a bug in bsp: {error!r}")


def _kernels(spec: ProgramSpec) -> CompiledProgram | Refusal:
    reach = Reach(spec.program)
    compute = _compute_kernel(spec, reach)
    if isinstance(compute, Refusal):
        return compute
    needs_messages = spec.combiner is not None or "broadcasts_count" in compute.fields
    messages = _message_kernel(spec.message, spec.combiner) if needs_messages else None
    if isinstance(messages, Refusal):
        return messages
    # The weights are needed if the code uses them, or changes the graph, whose result includes them. They are
    # also kept if it can raise: an exception's message is not compiled, and may mention a weight.
    uses_weights = not {"edge_weight", "edge_own_weight", "requests_count"}.isdisjoint(compute.fields)
    uses_weights = uses_weights or any(_raises(function.__code__) for function in reach.functions)
    return CompiledProgram(compute, messages, sort_kernel(), uses_weights)


def _raises(code: CodeType) -> bool:
    return any(dis.opmap["RAISE_VARARGS"] in each.co_code[::2] for each in code_objects(code))


def sort_kernel() -> MachineCode:
    def build() -> MachineCode | Refusal:
        from bsp.kernels.native.entry_points import build_sort

        return build_sort()

    code = cached("sort", Reach(), build)
    assert isinstance(code, MachineCode), code
    return code


def _compute_kernel(spec: ProgramSpec, reach: Reach) -> MachineCode | Refusal:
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
    roots |= {"edge data": _kind_node(reach, spec.edges.data)} if spec.edges.data else {}
    roots |= _combiner_nodes(reach, "message", spec.message, spec.combiner)
    for each in spec.aggregators:
        roots |= _combiner_nodes(reach, f"aggregator:{each.name}", each.kind, each.combine)
    reach.finish("compute")
    parameters = [(each.name, each.kind.name, each.many, each.optional) for each in spec.parameters]

    def build() -> MachineCode | Refusal:
        from bsp.kernels.native.entry_points import build_compute

        return build_compute(spec, roots)

    return cached(("compute", parameters, digest(roots)), reach, build)


def _message_kernel(message: Kind, combiner: Combine | None) -> MachineCode | Refusal:
    reach = Reach()
    roots = _combiner_nodes(reach, "message", message, combiner)
    reach.finish()

    def build() -> MachineCode | Refusal:
        from bsp.kernels.native.entry_points import build_messages

        return build_messages(message, roots)

    return cached(("messages", digest(roots)), reach, build)


def _kind_node(reach: Reach, kind: Kind) -> Node:
    return reach.node(kind.cls) if isinstance(kind, Record) else Node("constant", kind.name)


def _combiner_nodes(reach: Reach, name: str, kind: Kind, combine: Combine | None) -> dict[str, Node]:
    standard = combine is None or isinstance(combine, Standard)
    combiner = Node("constant", repr(combine), combine) if standard else reach.node(combine)
    return {name: _kind_node(reach, kind), f"combine:{name}": combiner}
