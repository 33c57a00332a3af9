"""Options and output that several commands have in common."""

import json
import math
from collections.abc import Mapping
from typing import Any

import click

from lenski_sim.model.effects import NAMED_LAWS


class _Number(click.ParamType):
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
EFFECTS = click.Choice(list(NAMED_LAWS))

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing output.")


def echo_json(content: Mapping[str, Any]) -> None:
    """Print strict JSON: NumPy values become plain ones, and undefined numbers null."""
    click.echo(json.dumps(_plain(content), allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
