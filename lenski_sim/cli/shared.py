"""Options and output that several commands have in common."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from lenski_sim.files import strict_json
from lenski_sim.model.effects import NAMED_LAWS

Command = TypeVar("Command", bound=Callable[..., None])


class _Number(click.ParamType):  # type: ignore[type-arg]
    """Any number, ``5e6`` included. The library judges its range, and names it if it is wrong."""

    name = "number"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not isinstance(value, str):
            return value
        for kind in (int, float):
            try:
                return kind(value)
            except ValueError:
                continue
        self.fail(f"{value!r} is not a number; write it like 0.25 or 5e6", param, ctx)


NUMBER = _Number()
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


def echo_json(content: Mapping[str, Any]) -> None:
    """Print strict JSON: NumPy values become plain ones, and undefined numbers null."""
    click.echo(json.dumps(strict_json(content), allow_nan=False))
