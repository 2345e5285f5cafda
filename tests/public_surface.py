"""Lists the public names, arguments and flags, one a line. `python -m tests.public_surface` prints them."""

import dataclasses
import importlib
import inspect
from importlib.metadata import entry_points

import click

import bsp
from bsp.cli import main

PACKAGES = ["bsp", "bsp.mapreduce", "bsp.testing"]
LIBRARIES = ["vertex_programs", "bsp.mapreduce.jobs"]
# Users get instances of these, and never construct them.
ONLY_RETURNED = {"Edge", "Effects", "Graph", "Master", "Output", "Result", "Vertex"}


def surface():
    lines = []
    for package in map(importlib.import_module, PACKAGES + LIBRARIES):
        describe = _program if package.__name__ in LIBRARIES else _member
        for name in package.__all__:
            lines += describe(f"{package.__name__}.{name}", getattr(package, name))
    result = bsp.run(_Halt(), bsp.Graph.from_edges([1], [2]), workers=0, trace=[1])
    step = result.history[0]
    records = {"seconds": result.seconds, "history[]": step, "history[].workers[]": step.workers[0]}
    for name, record in (records | {"trace[][]": result.trace[1][0]}).items():
        lines += [f"bsp.Result.{name}.{field.name}" for field in dataclasses.fields(record)]
    for group in ("bsp.programs", "bsp.mapreduce.jobs"):
        registered = [each for each in entry_points(group=group) if each.dist.name == "bsp"]
        lines += [f"{group}: {each.name} is {each.attr}" for each in registered]
    return sorted({*lines, *_command("bsp", main.bsp)})


class _Halt(bsp.VertexProgram[int, int]):
    def compute(self, vertex, messages):
        vertex.vote_to_halt()


def _member(name, member):
    yield name
    if inspect.isclass(member):
        yield from (
            f"{name} is a {base.__name__}" for base in member.__mro__[1:] if issubclass(base, Exception)
        )
        if member.__name__ not in ONLY_RETURNED and inspect.isfunction(member.__init__):
            yield from _arguments(name, member)
        own = [base for base in member.__mro__ if base.__module__.startswith("bsp.")]
        for attribute in {each for base in own for each in (*vars(base), *inspect.get_annotations(base))}:
            if not attribute.startswith("_") or attribute in (
                "__enter__",
                "__getitem__",
                "__iter__",
                "__len__",
            ):
                yield from _member(f"{name}.{attribute}", getattr(member, attribute, None))
    elif inspect.isfunction(member) or inspect.ismethod(member):
        yield from _arguments(name, member)


def _arguments(name, function):
    arguments = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, argument in enumerate(arguments):
        place = f"{position}: " if argument.kind <= argument.POSITIONAL_OR_KEYWORD else ""
        yield f"{name}({place}{argument.replace(annotation=argument.empty)})"


def _program(name, program):
    """How a built-in does its work is private. Its parameters are public, in their order."""
    yield name
    fields = {
        each: hint for base in program.__mro__[::-1] for each, hint in inspect.get_annotations(base).items()
    }
    settings = dir(bsp.VertexProgram) + dir(bsp.mapreduce.Job) + ["task"]
    parameters = [each for each in fields if not each.startswith("_") and each not in settings]
    for position, parameter in enumerate(parameters):
        default = f"={getattr(program, parameter)!r}" if hasattr(program, parameter) else ""
        yield f"{name}({position}: {parameter}{default})"


def _command(name, command):
    yield f"$ {name}"
    for position, parameter in enumerate(each for each in command.params if isinstance(each, click.Argument)):
        yield f"$ {name} {position}: {parameter.name.upper()}"
    for option in (each for each in command.params if isinstance(each, click.Option)):
        for flag in option.opts + option.secondary_opts:
            yield f"$ {name} {flag}" + ("" if option.is_flag else " VALUE")
            yield from (f"$ {name} {flag} {choice}" for choice in getattr(option.type, "choices", ()))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for each in command.list_commands(context):
            yield from _command(f"{name} {each}", command.get_command(context, each))


if __name__ == "__main__":
    print("\n".join(surface()))
