"""A program's parameters as options of the command line."""

import inspect
import re
from collections.abc import Iterable
from typing import Any

import click

from bsp.cli.registry import PROGRAMS
from bsp.master.control import users_code
from bsp.model.errors import InputError, suggestion
from bsp.model.kinds import BOOL
from bsp.model.parameter_values import TRUTH
from bsp.model.parameters import Parameter
from bsp.model.program import parameters_of_program


class ProgramCommand(click.Command):
    """A command whose first argument is a program, with that program's parameters as options.

    Its function gets `program` as an instance.
    """

    registry = PROGRAMS

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        own = {name: param for param in self.get_params(ctx) for name in (*param.opts, *param.secondary_opts)}
        named = _first_argument(args, own)
        if named is None:
            return super().parse_args(ctx, args)
        cls = ctx.meta["program"] = self.registry.find(named)
        parameters = parameters_of_program(cls)
        try:
            rest = super().parse_args(ctx, _as_assignments(args, own, parameters))
        except click.NoSuchOption as error:
            known = [*own, *(_flag(name) for name in parameters)]
            flag = error.option_name
            raise InputError(f"{named} has no parameter or option {flag}{suggestion(flag, known)}") from None
        ctx.params["program"] = _instance(cls, named, parameters, ctx.params.pop("assignments"))
        return rest

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if cls := ctx.meta.get("program"):
            own = {name for param in self.get_params(ctx) for name in param.opts}
            with formatter.section(cls.__name__):
                formatter.write_text(summary(cls))
                if parameters := parameters_of_program(cls):
                    formatter.write_paragraph()
                    formatter.write_dl([_help_row(cls, each, own) for each in parameters.values()])
        super().format_options(ctx, formatter)


assignments_option = click.option(
    "-p",
    "assignments",
    multiple=True,
    metavar="NAME=VALUE",
    help="Set a parameter, also one named like an option.",
)


def summary(cls: type) -> str:
    return " ".join(inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].split())


def usage(parameter: Parameter) -> str:
    flag = _flag(parameter.name)
    return flag if parameter.default is ... else f"[{flag}]"


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _help_row(cls: type, parameter: Parameter, taken: set[str]) -> tuple[str, str]:
    value = parameter.type_name.upper().replace("VERTEXID", "ID") + (",..." if parameter.many else "")
    value = "JSON" if parameter.is_container else value
    flag = f"-p {parameter.name}=" if _flag(parameter.name) in taken else f"{_flag(parameter.name)} "
    described = re.search(rf"^\s*{parameter.name}: (.+)$", cls.__doc__ or "", re.MULTILINE)
    default = "[required]" if parameter.default is ... else f"[default: {parameter.default}]"
    default = "" if repr(parameter.default) in ("None", "()", "[]", "{}", "set()") else default
    return flag + (
        f"[{value}]" if value == "BOOL" else value
    ), f"{described[1] if described else ''} {default}".strip()


def _takes_value(param: click.Parameter | None) -> bool:
    return isinstance(param, click.Option) and not param.is_flag


def _first_argument(args: list[str], own: dict[str, click.Parameter]) -> str | None:
    tokens = iter(args)
    for token in tokens:
        if token == "--":
            return next(tokens, None)
        if not token.startswith("-"):
            return token
        if _takes_value(own.get(token)) or (token not in own and token.startswith("--") and "=" not in token):
            next(tokens, None)
    return None


def _as_assignments(
    args: list[str], own: dict[str, click.Parameter], parameters: dict[str, Parameter]
) -> list[str]:
    """Rewrite each `--name value` of a parameter as `-p name=value`."""
    by_flag = {flag: each for name, each in parameters.items() for flag in (_flag(name), f"--{name}")}
    switches = {_flag(f"no_{name}"): name for name, each in parameters.items() if each.kind == BOOL}
    rewritten, rest = [], args[::-1]
    while rest and rest[-1] != "--":
        token = rest.pop()
        flag, equals, value = token.partition("=")
        if flag in own or (flag not in by_flag and token not in switches):
            rewritten += [token, rest.pop()] if rest and _takes_value(own.get(token)) else [token]
        elif token in switches:
            rewritten += ["-p", f"{switches[token]}=false"]
        else:
            parameter = by_flag[flag]
            if not equals:
                # A switch may stand alone.
                alone = (
                    parameter.kind == BOOL
                    and not parameter.many
                    and (not rest or rest[-1].lower() not in TRUTH)
                )
                if not alone and (not rest or rest[-1] in own or rest[-1] in by_flag):
                    raise InputError(f"{flag} needs a value")
                value = "true" if alone else rest.pop()
            rewritten += ["-p", f"{parameter.name}={value}"]
    return rewritten + rest[::-1]


def _instance(cls: type, named: str, parameters: dict[str, Parameter], assignments: Iterable[str]) -> Any:
    values: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        name = name.replace("-", "_")
        if not equals:
            raise InputError(f"-p takes NAME=VALUE, not {assignment!r}")
        if name not in parameters:
            raise InputError(f"{named} has no parameter {name!r}{suggestion(name, parameters)}")
        values[name] = parameters[name].parse(text, values.get(name))
    for name, parameter in parameters.items():
        if parameter.default is ... and name not in values:
            raise InputError(f"{named} needs the parameter {name}: add {_flag(name)} VALUE")
    with users_code(f"{cls.__name__} could not be made"):
        return cls(**values)
