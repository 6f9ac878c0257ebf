"""The command group, and the one place where errors become messages and exit codes."""

import io
import os
import sys
from typing import NoReturn

import click

from cfld_core.console import (
    bench,
    check,
    compare,
    evaluate,
    generate,
    init,
    new_plugin,
    solve,
    solvers,
    summary,
    sweep,
)
from cfld_core.console.output import INTERRUPTED, error
from cfld_core.errors import InputError
from cfld_core.version import __version__


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    commands=[
        module.command
        for module in (
            solve,
            evaluate,
            compare,
            solvers,
            check,
            init,
            generate,
            bench,
            summary,
            sweep,
            new_plugin,
        )
    ],
)
@click.version_option(__version__, prog_name="cfld", message="%(prog)s %(version)s")
def cfld() -> None:
    """Which stores to open, and at which size, in a market where rivals already trade."""


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # An id must not crash a terminal that lacks its letters.
            stream.reconfigure(errors="backslashreplace")
    try:
        status = cfld.main(prog_name="cfld", standalone_mode=False, windows_expand_args=True) or 0
        sys.stdout.flush()
    except click.ClickException as usage:
        usage.show()
        status = 2
    except InputError as problem:
        error(str(problem))
        status = 2
    except (click.Abort, KeyboardInterrupt):
        error("Interrupted.")
        status = INTERRUPTED
    except MemoryError:
        error("There is not enough memory for this market. Merge zones, or drop sites.")
        status = 2
    except OSError as problem:
        if not isinstance(problem, BrokenPipeError):
            error(f"{problem.filename or 'The output'}: {problem.strerror or problem}.")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Python would otherwise retry the write on exit.
        status = 1 if isinstance(problem, BrokenPipeError) else 2
    sys.exit(status)
