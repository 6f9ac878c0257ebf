"""The command group, and the one place where errors become messages and exit codes."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Mapping
from typing import NoReturn

import click

from cfld_core import hints
from cfld_core.errors import InputError, PluginWarning, suggestion
from cfld_core.version import __version__

INTERRUPTED = 130  # the exit status after Ctrl-C


def commands() -> Mapping[str, click.Command]:
    from cfld_core.registry import registry  # not for --version

    return registry().commands(click.Command)


class _Commands(click.Group):
    """The commands of all plugins, in the order in which those offer them."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(commands())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return commands().get(cmd_name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        from cfld_core.registry import registry

        try:
            found = super().resolve_command(ctx, args)
        except click.UsageError as usage:  # The command may be that of a plugin that is broken.
            plugin = args[0] not in commands() and hints.for_command(args[0])
            hint = f" {plugin}" if plugin else suggestion(args[0], commands())
            raise click.UsageError(usage.format_message() + hint + registry().broken_note(), ctx) from None
        if conflicts := registry().conflicts():
            from cfld_console.output import warn

            warn(conflicts)
            warnings.simplefilter("ignore", PluginWarning)
        return found


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="cfld", message="%(prog)s %(version)s")
def cfld() -> None:
    """Which stores to open, and at which size, in a market where rivals already trade."""


def _error(message: str) -> None:
    from cfld_console.output import error

    error(message)


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # An id must not crash a terminal that lacks its letters.
            stream.reconfigure(errors="backslashreplace")
    try:
        status = cfld.main(prog_name="cfld", standalone_mode=False, windows_expand_args=True)
        status = status if isinstance(status, int) else 0
        sys.stdout.flush()
    except click.ClickException as usage:
        usage.show()
        status = 2
    except InputError as problem:
        _error(str(problem))
        status = 2
    except (click.Abort, KeyboardInterrupt):
        _error("Interrupted.")
        status = INTERRUPTED
    except MemoryError:
        _error("There is not enough memory for this market. Merge zones, or drop sites.")
        status = 2
    except OSError as problem:
        if not isinstance(problem, BrokenPipeError):
            _error(f"{problem.filename or 'The output'}: {problem.strerror or problem}.")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Python would otherwise retry the write on exit.
        status = 1 if isinstance(problem, BrokenPipeError) else 2
    gc.freeze()  # Python's last collection would take a tenth of a short command's time.
    sys.exit(status)
