"""Whether a run is compiled."""

import linecache
import logging
from collections.abc import Callable

from bsp.compiler.machine_code import Refusal
from bsp.kernels.compiled_program import CompiledProgram
from bsp.kernels.shapes import Samples
from bsp.master.options import Options
from bsp.model.errors import ProgramError
from bsp.model.spec import ProgramSpec

# Below this many vertices and edges, the interpreter is usually done before the compiler would be.
WORTH_COMPILING = 20_000


def machine_code(
    spec: ProgramSpec, size: int, options: Options, samples: Callable[[], Samples]
) -> CompiledProgram | None:
    """Return the compiled program, or None to interpret it.

    The choice ignores whether the code is cached, so that the same run always takes the same tier.
    """
    compile = options.compile
    if not (size >= WORTH_COMPILING if compile is None else compile):
        return None
    from bsp.compiler.versions import unknown_python
    from bsp.kernels.build import compile_program

    code: CompiledProgram | Refusal
    if options.memory is not None and spec.combiner is None and not spec.message.typed:
        code = Refusal("only the interpreter spills messages to disk, which memory= (--memory) asks for")
    else:
        code = compile_program(spec, samples())
    if isinstance(code, CompiledProgram):
        if place := code.compute.set_order_at or (code.messages and code.messages.set_order_at):
            logging.getLogger("bsp").warning(
                "%s may give another result compiled, as now, than interpreted, as on a small graph: %s\n"
                "Use sorted(the_set) or min(the_set) there, which are the same in both.",
                spec.name,
                _explanation(Refusal("it may depend on the order of a set", *place)),
            )
        return code
    remedy = "Upgrade bsp or use an older Python" if unknown_python() else "Keep to the compiled subset"
    if compile:
        advice = f". {remedy}, or run it interpreted." if unknown_python() else ""
        raise ProgramError(f"{spec.name} does not compile: {_explanation(code)}{advice}")
    logging.getLogger("bsp").warning(
        "%s is interpreted, which is far slower, as it does not compile: %s\n"
        "%s, or choose the interpreter with compile=False or --no-compile.",
        spec.name,
        _explanation(code),
        remedy,
    )
    return None


def _explanation(refusal: Refusal) -> str:
    if refusal.file is None or refusal.line is None:
        return refusal.reason
    source = linecache.getline(refusal.file, refusal.line).strip()
    return f'{refusal.reason}\n  File "{refusal.file}", line {refusal.line}' + (source and f"\n    {source}")
