"""From a program to its machine code, through the cache."""

import dis
import inspect
import logging
import sys
from collections.abc import Callable
from types import CodeType
from typing import Any

from bsp.compiler import cache
from bsp.compiler.frame import parameters_in_frame
from bsp.compiler.machine_code import CompiledProgram, MachineCode, Refusal
from bsp.compiler.reach import Node, Reach, code_objects, digest, member_of
from bsp.model.combiners import Combine, Standard
from bsp.model.kinds import Kind, Record
from bsp.model.spec import ProgramSpec

NEWEST_PYTHON = (3, 15)
"""A later one may give a known instruction a new meaning, so its bytecode is not read at all."""


def unknown_python() -> str | None:
    """Return why no program compiles on this Python, or None if it is one that the compiler knows."""
    if sys.version_info[:2] <= NEWEST_PYTHON:
        return None
    newest, this = ("{}.{}".format(*version) for version in (NEWEST_PYTHON, sys.version_info))
    return f"this version of bsp compiles on Python up to {newest}, and this is Python {this}"


def compile_program(spec: ProgramSpec) -> CompiledProgram | Refusal:
    if reason := unknown_python():
        return Refusal(reason)
    kinds = {"value": spec.value, "message": spec.message}
    kinds |= {f"aggregator {each.name}": each.kind for each in spec.aggregators}
    for role, kind in kinds.items():
        if not kind.typed:
            return Refusal(
                f"its {role} is of type {kind.name}, and only float, int, bool, bsp.VertexId and NamedTuples "
                "of those compile: declare them as in bsp.VertexProgram[float, float]"
            )
    try:
        return _kernels(spec)
    except RecursionError:
        return Refusal("its calls are nested too deeply")
    except MemoryError:
        raise  # It is no property of the program, and must not be cached as one.
    except Exception as error:
        # A fault of the compiler must not stop a run that the interpreter can do.
        logging.getLogger("bsp").debug("the compiler failed on %s", spec.name, exc_info=True)
        return Refusal(f"the compiler failed on it, which is a bug in bsp: {error!r}")


def _kernels(spec: ProgramSpec) -> CompiledProgram | Refusal:
    reach = Reach(spec.program)
    compute = _compute_kernel(spec, reach)
    if isinstance(compute, Refusal):
        return compute
    needs_mail = spec.combiner is not None or "broadcasts_count" in compute.fields
    mail = _mail_kernel(spec.message, spec.combiner) if needs_mail else None
    if isinstance(mail, Refusal):
        return mail
    # A program that changes the graph hands the weights on, and the text of an exception is not compiled.
    uses_weights = not {"edge_weight", "edge_own_weight", "requests_count"}.isdisjoint(compute.fields)
    uses_weights = uses_weights or any(_raises(function.__code__) for function in reach.functions)
    return CompiledProgram(compute, mail, _sort_kernel(), uses_weights)


def _raises(code: CodeType) -> bool:
    return any(dis.opmap["RAISE_VARARGS"] in each.co_code[::2] for each in code_objects(code))


def _sort_kernel() -> MachineCode:
    def build() -> MachineCode | Refusal:
        from bsp.compiler.native.units import build_sort

        return build_sort()

    code = _cached("sort", Reach(), build)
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
    roots |= _combiner_nodes(reach, "message", spec.message, spec.combiner)
    for each in spec.aggregators:
        roots |= _combiner_nodes(reach, f"aggregator:{each.name}", each.kind, each.combine)
    reach.finish("compute")
    parameters = [(each.name, each.kind.name, each.many, each.optional) for each in spec.parameters]

    def build() -> MachineCode | Refusal:
        from bsp.compiler.native.units import build_compute

        return build_compute(spec, roots)

    return _cached(("compute", parameters, digest(roots)), reach, build)


def _mail_kernel(message: Kind, combiner: Combine | None) -> MachineCode | Refusal:
    reach = Reach()
    roots = _combiner_nodes(reach, "message", message, combiner)
    reach.finish()

    def build() -> MachineCode | Refusal:
        from bsp.compiler.native.units import build_mail

        return build_mail(message, roots)

    return _cached(("mail", digest(roots)), reach, build)


def _kind_node(reach: Reach, kind: Kind) -> Node:
    return reach.node(kind.cls) if isinstance(kind, Record) else Node("constant", kind.name)


def _combiner_nodes(reach: Reach, name: str, kind: Kind, combine: Combine | None) -> dict[str, Node]:
    standard = combine is None or isinstance(combine, Standard)
    combiner = Node("constant", repr(combine), combine) if standard else reach.node(combine)
    return {name: _kind_node(reach, kind), f"combine:{name}": combiner}


def _cached(
    identity: object, reach: Reach, build: Callable[[], MachineCode | Refusal]
) -> MachineCode | Refusal:
    # A refusal or a warning names a line, so it holds only while the code stays where it is.
    codes = [function.__code__ for function in reach.functions]
    places = [(code.co_filename, code.co_firstlineno, code.co_linetable) for code in codes]
    code_key, place_key = cache.key(identity), cache.key(identity, places)
    entry = cache.fetch(code_key) or cache.fetch(place_key)
    if entry is None:
        cache.misses += 1
        entry = build()
        may_move = isinstance(entry, MachineCode) and entry.set_order_at is None
        cache.store(code_key if may_move else place_key, entry)
    return entry
