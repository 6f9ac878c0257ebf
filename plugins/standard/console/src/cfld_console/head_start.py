"""Where the command `cfld` begins: it starts the solver's process of `cfld solve` before anything slow is imported."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from cfld_core.engine.launching import launch_ahead


def main() -> NoReturn:
    if sys.argv[1:2] == ["solve"]:
        start_solver(sys.argv[2:])
    from cfld_console.main import main as run_command

    run_command()


def start_solver(arguments: Sequence[str]) -> None:
    """Launch the process that these arguments of `cfld solve` will most likely need. Click checks them later."""
    threads = _value_of("--threads", arguments)
    with suppress(ValueError, OSError):
        launch_ahead(_value_of("--solver", arguments), None if threads is None else int(threads))


def _value_of(flag: str, arguments: Sequence[str]) -> str | None:
    """Return the value of a flag that is written as `--flag value` or as `--flag=value`."""
    for position, argument in enumerate(arguments):
        if argument.startswith(f"{flag}="):
            return argument.removeprefix(f"{flag}=")
        if argument == flag and position + 1 < len(arguments):
            return arguments[position + 1]
    return None
