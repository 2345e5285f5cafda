"""A vertex program as machine code."""

from dataclasses import dataclass

from bsp.compiler.machine_code import MachineCode


@dataclass(frozen=True)
class CompiledProgram:
    """The kernels of one program: its vertex loop, its combining or broadcasting kernel, and the sort."""

    compute: MachineCode
    messages: MachineCode | None
    """None for a program with neither a combiner nor a broadcast."""
    sort: MachineCode
    uses_weights: bool = True
