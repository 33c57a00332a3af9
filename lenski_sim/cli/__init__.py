"""The ``lenski-sim`` command: parse, call, print."""

import errno
import importlib
import os
import signal
import sys
import warnings
from typing import Any

import click

from lenski_sim import memory
from lenski_sim.errors import LenskiError, LenskiWarning
from lenski_sim.messages import spelling
from lenski_sim.version import __version__

_COMMANDS = [
    *("run", "sweep", "events", "infer", "design"),
    *("fit", "calibrate", "counts", "report", "explore"),
]


def _command(name: str) -> click.Command:
    command: click.Command = importlib.import_module(f"{__name__}.{name}").command
    return command


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Finds each command in the module of its name, and turns our errors into one message."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _command(cmd_name) if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", LenskiWarning)
            warnings.showwarning = lambda text, *_: click.echo(f"Warning: {text}", err=True)
            try:
                memory.require_room_for_libraries()
                return super().invoke(ctx)
            except LenskiError as error:
                message = ". ".join([str(error), *getattr(error, "__notes__", [])])
                raise _BadInput(message) from error
            except OSError as error:
                if error.errno in (None, errno.ENOMEM):  # A library found no room to load.
                    raise
                # Most likely standard output, which Python would try to flush again on exit.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                if isinstance(error, BrokenPipeError):
                    ctx.exit(0)
                raise _BadInput(str(error)) from error
            except KeyboardInterrupt as stop:
                message = " ".join(["Interrupted.", *getattr(stop, "__notes__", [])])
                click.echo(message, err=True)
                ctx.exit(128 + signal.SIGINT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="lenski-sim")
@click.pass_context
def main(context: click.Context) -> None:
    """Simulate serial-transfer evolution experiments, and fit the model to data."""
    # The library's messages name an argument, which the user knows as an option.
    options = _command(context.invoked_subcommand or "").params
    flags = {one.name or "": one.opts[0] for one in options if isinstance(one, click.Option)}
    context.with_resource(spelling(flags))
