"""A vertex program as machine code."""

from dataclasses import dataclass, field

from bsp.compiler.machine_code import MachineCode
from bsp.model.shapes.shape import Shape


@dataclass(frozen=True)
class CompiledProgram:
    """The kernels of one program: its vertex loop, its message kernel, and two that all programs share."""

    compute: MachineCode
    messages: MachineCode | None
    """None for a program that has no combiner and sends nothing."""
    sort: MachineCode
    supersteps: MachineCode | None = None
    """None where that kernel could run no superstep of the program."""
    uses_weights: bool = True
    shapes: dict[str, Shape] = field(default_factory=dict)
    """By channel. They hold the user's classes, so workers get them in the `ProgramSpec` instead."""
