"""The ``lenski-sim`` command: parse, call, print."""

import importlib
import signal
import warnings
from typing import Any

import click

from lenski_sim._version import __version__
from lenski_sim.errors import LenskiError, LenskiWarning

_COMMANDS = ["run", "sweep", "events", "fit", "calibrate", "counts"]


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Finds each command in the module of its name, and turns our errors into one message."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", LenskiWarning)
            warnings.showwarning = lambda text, *_: click.echo(f"Warning: {text}", err=True)
            try:
                return super().invoke(ctx)
            except LenskiError as error:
                raise _Refusal(" ".join([str(error), *getattr(error, "__notes__", [])])) from error
            except KeyboardInterrupt as stop:
                click.echo(" ".join(["Interrupted.", *getattr(stop, "__notes__", [])]), err=True)
                ctx.exit(128 + signal.SIGINT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="lenski-sim")
def main() -> None:
    """Simulate serial-transfer evolution experiments, and fit the model to data."""
