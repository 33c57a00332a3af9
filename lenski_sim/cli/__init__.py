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
from lenski_sim.version import __version__

_COMMANDS = ["run", "sweep", "events", "infer", "fit", "calibrate", "counts", "report", "explore"]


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
            warnings.showwarning = lambda text, *_: click.echo(
                f"Warning: {self._with_flags(ctx, str(text))}", err=True
            )
            try:
                memory.require_room_for_libraries()
                return super().invoke(ctx)
            except LenskiError as error:
                message = ". ".join([str(error), *getattr(error, "__notes__", [])])
                raise _Refusal(self._with_flags(ctx, message)) from error
            except OSError as error:
                if error.errno in (None, errno.ENOMEM):  # A library found no room to load.
                    raise
                # Most likely standard output, which Python would try to flush again on exit.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                if isinstance(error, BrokenPipeError):
                    ctx.exit(0)
                raise _Refusal(str(error)) from error
            except KeyboardInterrupt as stop:
                message = " ".join(["Interrupted.", *getattr(stop, "__notes__", [])])
                click.echo(self._with_flags(ctx, message), err=True)
                ctx.exit(128 + signal.SIGINT)

    def _with_flags(self, ctx: click.Context, message: str) -> str:
        """The library names an argument in backquotes; here it is an option."""
        command = self.get_command(ctx, ctx.invoked_subcommand or "")
        for option in command.params if command else ():
            if isinstance(option, click.Option):
                message = message.replace(f"`{option.name}`", option.opts[0])
        return message


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="lenski-sim")
def main() -> None:
    """Simulate serial-transfer evolution experiments, and fit the model to data."""
