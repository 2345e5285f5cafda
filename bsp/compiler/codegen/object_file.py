"""Lowers a typed kernel to one LLVM module, links in what it needs of Numba's, and optimises it."""

from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir

from bsp.compiler.codegen.free_lists import entry_point
from bsp.compiler.codegen.lowering import Specialization, emit_function
from bsp.compiler.codegen.values import context
from bsp.compiler.machine_code import ENTRY, processor, target_machine


class Libraries(dict[Any, None]):
    """Collects the code that Numba compiles for its functions, in place of one of its own libraries."""

    def add_linking_library(self, library: Any) -> None:
        self[library] = None


def lowered(kernel: Specialization) -> tuple[Any, Libraries, str]:
    """Return the kernel and all that it calls as IR, the code of Numba's that it needs, and its name."""
    machine, source, libraries = target_machine(), ir.Module(), Libraries()
    source.triple, source.data_layout = processor()[0], str(machine.target_data)
    with context().push_code_library(libraries):
        entry = entry_point(emit_function(source, kernel)).name
    return source, libraries, entry


def optimized(source: Any, libraries: Libraries, entry: str) -> Any:
    """Link in the libraries, hide all but the entry point, and run LLVM's passes."""
    machine, module = target_machine(), llvm.parse_assembly(str(source))
    for library in libraries:
        module.link_in(library._get_module_for_linking(), preserve=True)  # noqa: SLF001
    for each in (*module.functions, *module.global_variables):
        if each.name == entry:
            each.name = ENTRY
        elif not each.is_declaration and not each.name.startswith("llvm."):
            each.linkage = "internal"
    module.verify()
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    return module


def external_symbols(module: Any) -> tuple[str, ...]:
    declared = (each.name for each in (*module.functions, *module.global_variables) if each.is_declaration)
    return tuple(name for name in declared if not name.startswith("llvm."))
