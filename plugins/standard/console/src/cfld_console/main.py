"""The command `cfld`, whose subcommands all come from plugins."""

import gc
import io
import sys
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, NoReturn

import click

from cfld_console import failures
from cfld_console.deferring import resolved
from cfld_core import debugging, hints
from cfld_core.engine.launching import OBJECTS_PER_COLLECTION, discard_unused
from cfld_core.errors import PluginWarning, suggestion
from cfld_core.version import __version__

if TYPE_CHECKING:
    from cfld_core.registry import Registry


def _registry() -> "Registry":
    from cfld_core.registry import registry  # It loads NumPy, which --version does without.

    return registry()


def commands() -> Mapping[str, click.Command]:
    """Load the plugins, and return their commands by name."""
    by_name = _registry().commands(click.Command)
    for error in _registry().load_errors:
        debugging.show_traceback(error)
    return by_name


class _PluginCommands(click.Group):
    """The commands of all plugins, in the order in which those offer them."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(commands())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return commands().get(cmd_name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        try:
            return self._load_command(ctx, args)
        except KeyboardInterrupt:
            click.echo("The command had not begun, so any existing files were kept.", err=True)
            raise

    def _load_command(self, ctx: click.Context, args: list[str]) -> tuple[str | None, click.Command | None, list[str]]:
        try:
            name, command, remaining = super().resolve_command(ctx, args)
        except click.UsageError as usage:  # The command may be that of a plugin that is broken.
            message = usage.format_message() + _hint_for_unknown(args[0]) + _registry().broken_note()
            raise click.UsageError(message, ctx) from None
        _warn_of_plugins()
        if name is not None:  # From here on, a bug may be that of the command's plugin.
            command = resolved(_registry().commands(click.Command).use(name))
        return name, command, remaining


def _hint_for_unknown(name: str) -> str:
    how_to_install = hints.for_command(name)
    if how_to_install and name not in commands():
        return f" {how_to_install}"
    return suggestion(name, commands())


def _warn_of_plugins() -> None:
    """Say once which plugins are broken or in conflict, since a command would otherwise just do without them."""
    messages = [*_registry().broken_warnings(), *_registry().conflicts()]
    if messages:
        from cfld_console import output  # It loads Rich, which --help does without.

        output.warn(messages)
        warnings.simplefilter("ignore", PluginWarning)


def _set_debugging(ctx: click.Context, option: click.Parameter, is_given: bool) -> None:
    if is_given:
        debugging.turn_on()


@click.group(cls=_PluginCommands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="cfld", message="%(prog)s %(version)s")
@click.option(
    "--debug",
    is_flag=True,
    is_eager=True,  # Click loads the plugins before it calls the group's function.
    expose_value=False,
    callback=_set_debugging,
    help="Show the traceback of a bug, in cfld or in a plugin.",
)
def cfld() -> None:
    """Which stores to open, and at which size, in a market where rivals already trade."""


def main() -> NoReturn:
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # An id must not crash a terminal that lacks its letters.
            stream.reconfigure(errors="backslashreplace")
    try:
        returned = cfld.main(prog_name="cfld", standalone_mode=False, windows_expand_args=True)
        status = returned if isinstance(returned, int) else 0
        sys.stdout.flush()
    except (Exception, KeyboardInterrupt) as error:
        status = failures.report(error)
    discard_unused()
    gc.freeze()  # Python's last collection would take a tenth of a short command's time.
    sys.exit(status)
