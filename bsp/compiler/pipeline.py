"""Runs the stages of the compiler on one kernel. docs/compiler.md follows a function through them."""

import contextlib
import gc
import json
import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import compiler_lock

from bsp.compiler import dump
from bsp.compiler.cache import dump_folder
from bsp.compiler.codegen import object_file
from bsp.compiler.codegen.frame_access import FrameType
from bsp.compiler.codegen.lowering import Specialization
from bsp.compiler.frontend.translation import Translator
from bsp.compiler.library import generators, reductions, stdlib  # noqa: F401 (They register on import.)
from bsp.compiler.library.arrays import methods  # noqa: F401
from bsp.compiler.library.text import byte_arrays  # noqa: F401
from bsp.compiler.machine_code import MachineCode, Refusal, processor, target_machine
from bsp.compiler.reach import Node, classes_among
from bsp.compiler.types.calls import own_function
from bsp.compiler.types.inference import Analysis, OverBudget
from bsp.compiler.types.operation import Unsupported
from bsp.compiler.types.set_order.search import dependence_on_set_order
from bsp.model.shapes.description import described

_MAX_WIDENINGS = 24
# Where shapes keep growing, each round takes several times as long as the last. Ordinary programs stay under
# half of this.
_MAX_FUNCTIONS_TYPED = 5000

Prepare = Callable[[Translator, dict[str, Any]], tuple[Any, FrameType]]
"""Given the translated roots, returns a Python function of one frame, and the type of that frame."""


def compile_kernel(roots: dict[str, Node], prepare: Prepare) -> MachineCode | Refusal:
    """Compile a kernel that calls a user's code. `roots` are all of that code, as `Reach` has found it."""
    translator = Translator()
    with compiler_lock.global_compiler_lock, warnings.catch_warnings(), _without_collections():
        warnings.simplefilter("ignore")
        translated = {name: translator.value(node) for name, node in roots.items()}
        try:
            for each in translated.values():
                if isinstance(each, Unsupported):
                    raise each
            kernel, frame = prepare(translator, translated)
            analysis = Analysis(_MAX_FUNCTIONS_TYPED if frame.channels else math.inf)
            stages = dump.Stages(dump_folder(), kernel.__name__)
            try:
                typed = _inferred(analysis, kernel, frame)
            finally:  # The types up to a refusal help to explain it, so they are written then too.
                stages.write("1-blocks.txt", lambda: dump.blocks_text(analysis.functions()))
                stages.write("2-types.txt", lambda: dump.types_text(analysis.functions()))
        except Unsupported as refusal:
            return Refusal(refusal.reason, *refusal.place or ())

        source, libraries, entry = object_file.lowered(typed)
        stages.write("3-lowered.ll", lambda: str(source))
        module = object_file.optimized(source, libraries, entry)
        stages.write("4-optimized.ll", lambda: str(module))
        stages.write("5-assembly.s", lambda: target_machine().emit_assembly(module.clone()))

        symbols = object_file.external_symbols(module)
        bitcode = module.as_bitcode()  # Emitting changes the module for this processor.
        code = target_machine().emit_object(module)
        set_order_at = dependence_on_set_order(each for each in analysis.functions() if each.emitted)
        classes = classes_among(roots)
        shapes = json.dumps({name: described(each.wanted, classes) for name, each in frame.channels.items()})
        return MachineCode(
            code, bitcode, processor(), symbols, tuple(sorted(frame.used)), set_order_at, shapes
        )


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """The compiler makes many objects that stay in use, which the garbage collector would keep going over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _inferred(analysis: Analysis, kernel: Any, frame: FrameType) -> Specialization:
    """Infer the types, again and again until each channel's shape covers all that is written to it."""
    for _ in range(_MAX_WIDENINGS):
        outcome: Specialization | Unsupported
        try:
            outcome = analysis.run(own_function(kernel), frame)
        except Unsupported as refusal:  # Wider shapes may mend it, as where a value is only None so far.
            outcome = refusal
        except OverBudget:
            raise Unsupported(
                "its data has too many combinations of types. Keep unlike things in the fields of a "
                "NamedTuple or a dataclass, and not in one list or dict"
            ) from None
        widened = [channel for channel in frame.channels.values() if channel.widen()]
        if widened:
            analysis.forget_storage()
        elif isinstance(outcome, Unsupported):
            raise outcome
        else:
            return outcome
    raise Unsupported(f"the type of {widened[0].title} keeps growing")
