"""Compiles a kernel, and emits it as an object file that stands alone."""

import warnings
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import compiler_lock
from numba.core.runtime import rtsys

from bsp.compiler.frame import SORT_FIELDS, compute_fields, mail_fields, parameters_in_frame, spreading_fields
from bsp.compiler.machine_code import ENTRY, MachineCode, Refusal, processor, target_machine
from bsp.compiler.native.calls import own_function
from bsp.compiler.native.inference import Analysis
from bsp.compiler.native.library import array_sums, heaps, reductions  # noqa: F401 (They register on import.)
from bsp.compiler.native.lowering import Specialization, emit_function
from bsp.compiler.native.mail import mail_kernel
from bsp.compiler.native.memory import FrameType
from bsp.compiler.native.operation import Unsupported
from bsp.compiler.native.program import aggregator_property, compute_kernel, parameter_property
from bsp.compiler.native.set_order.search import dependence_on_set_order
from bsp.compiler.native.sorting import sort_kernel
from bsp.compiler.native.spreading import spreading_kernel
from bsp.compiler.native.translation import Translator
from bsp.compiler.native.values import context
from bsp.compiler.reach import Node
from bsp.model.kinds import Kind
from bsp.model.spec import ProgramSpec

Prepare = Callable[[Translator, dict[str, Any]], tuple[Any, FrameType]]


def build_compute(spec: ProgramSpec, roots: dict[str, Node]) -> MachineCode | Refusal:
    def prepare(translator: Translator, translated: dict[str, Any]) -> tuple[Any, FrameType]:
        members = {name: translator.member(node) for name, node in roots["self"].children.items()}
        members |= {each.name: parameter_property(each) for each in parameters_in_frame(spec)}
        for each in spec.aggregators:
            members[each.name] = aggregator_property(each.name, translated[f"combine:aggregator:{each.name}"])
        kernel = compute_kernel(spec.name, members, combined=spec.combiner is not None)
        return kernel, FrameType(compute_fields(spec), translator.type_of, translated["combine:message"])

    return _build(roots, prepare)


def build_mail(message: Kind, roots: dict[str, Node]) -> MachineCode | Refusal:
    def prepare(translator: Translator, translated: dict[str, Any]) -> tuple[Any, FrameType]:
        if (combine := translated["combine:message"]) is None:
            return spreading_kernel, FrameType(spreading_fields(message), translator.type_of, None)
        return mail_kernel, FrameType(mail_fields(message), translator.type_of, combine)

    return _build(roots, prepare)


def build_sort() -> MachineCode | Refusal:
    return _build({}, lambda translator, _: (sort_kernel, FrameType(SORT_FIELDS, translator.type_of, None)))


def _build(roots: dict[str, Node], prepare: Prepare) -> MachineCode | Refusal:
    translator, analysis = Translator(), Analysis()
    with compiler_lock.global_compiler_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        translated = {name: translator.value(node) for name, node in roots.items()}
        try:
            for each in translated.values():
                if isinstance(each, Unsupported):
                    raise each
            kernel, frame = prepare(translator, translated)
            typed = analysis.run(own_function(kernel), frame)
        except Unsupported as refusal:
            return Refusal(refusal.reason, *refusal.place or ())
        module = _optimized(typed)
        outside = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
        symbols = [name for name in outside if not name.startswith("llvm.")]
        bitcode = module.as_bitcode()  # Emitting changes the module for this processor.
        object_file = target_machine().emit_object(module)
        set_order_at = dependence_on_set_order(each for each in analysis.functions() if each.emitted)
        fields = tuple(sorted(frame.used))
        return MachineCode(object_file, bitcode, processor(), tuple(symbols), fields, set_order_at)


class _Libraries(dict[Any, None]):
    """Collects the code that Numba compiles for array functions, in place of one of its own libraries."""

    def add_linking_library(self, library: Any) -> None:
        self[library] = None


def _optimized(kernel: Specialization) -> Any:
    machine, source, libraries = target_machine(), ir.Module(), _Libraries()
    source.triple, source.data_layout = processor()[0], str(machine.target_data)
    with context().push_code_library(libraries):
        entry = emit_function(source, kernel).name
    module = llvm.parse_assembly(str(source))
    if any(name.startswith("NRT_") for name in source.globals):
        rtsys.initialize(context())
        libraries.add_linking_library(rtsys.library)
    for library in libraries:
        module.link_in(library._get_module_for_linking(), preserve=True)
    for each in (*module.functions, *module.global_variables):
        if each.name == entry:
            each.name = ENTRY
        elif not each.is_declaration and not each.name.startswith("llvm."):
            each.linkage = "internal"
    module.verify()
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    return module
