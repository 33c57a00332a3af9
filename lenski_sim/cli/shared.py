"""Options and output that several commands have in common."""

import json
import shlex
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from lenski_sim.files import strict_json
from lenski_sim.model.effects import NAMED_LAWS
from lenski_sim.notation import parse_dilution, parse_number, split_list

Command = TypeVar("Command", bound=Callable[..., None])
_WHERE = ("seed", "out", "resume", "overwrite", "workers", "executor", "as_json")


class ModelOption(click.Option):
    """An option that sets a parameter of the model, and so could be swept."""


class _Number(click.ParamType):  # type: ignore[type-arg]
    """A number in any usual notation. The library checks its range, and names it if it is wrong."""

    def __init__(self, name: str, parse: Callable[[str], float | None], examples: str) -> None:
        self.name, self._parse, self._examples = name, parse, examples

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not isinstance(value, str):
            return value
        parsed = self._parse(value)
        if isinstance(param, ModelOption) and self._is_list(value):
            name, is_sweep = param.name, ctx.command.name == "sweep"
            # Something like 10,100 is one number, except where several values are to be expected.
            if parsed is None or is_sweep:
                command = "" if is_sweep else "lenski-sim sweep "
                hint = f"to try several values, use {command}--grid {name}={value}"
                self.fail(f"{value!r} is not one {self.name}; {hint}", param, ctx)
        if parsed is None:
            self.fail(f"{value!r} is not a {self.name}; write it like {self._examples}", param, ctx)
        return parsed

    def _is_list(self, text: str) -> bool:
        items = split_list(text) or []
        is_decimal_comma = len(items) == 2 and items[0] == "0"
        return len(items) > 1 and not is_decimal_comma and None not in map(self._parse, items)


NUMBER = _Number("number", parse_number, "0.25, 5e6, 10,000 or 10^4")
DILUTION = _Number("dilution", parse_dilution, "100 or 1:100")
PATH = click.Path(path_type=Path)
EFFECTS = click.Choice(list(NAMED_LAWS))

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing output.")


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Several options as one decorator, in the order that help lists them."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def as_typed(seed: int) -> str:
    """The running command with this seed, and without what says where it runs and writes."""
    context, words = click.get_current_context(), list[str]()
    for parameter in context.command.params:
        name = parameter.name or ""
        is_given = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if not is_given or name in _WHERE:
            continue
        given, option = (
            context.params[name],
            [*parameter.opts[: isinstance(parameter, click.Option)]],
        )
        for value in given if isinstance(given, tuple) else [given]:
            text = f"{value:.12g}" if isinstance(value, float) else str(value)
            words += option if value is True else [*option, text]
    return shlex.join(["lenski-sim", context.command.name or "", *words, "--seed", str(seed)])


def echo_json(content: Mapping[str, Any]) -> None:
    """Print strict JSON: NumPy values become plain ones, and undefined numbers null."""
    click.echo(json.dumps(strict_json(content), allow_nan=False))
