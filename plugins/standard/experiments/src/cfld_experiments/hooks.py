"""What this plugin offers."""

from typing import Any

from cfld_core import hookimpl

CFLD_HOOKS = 1
COMMANDS = {
    "sweep": "Ask what-if, across the values of a setting.",
    "compare": "Race solvers on one market.",
    "bench": "Run solvers on many markets, and keep the records.",
    "summary": "Make tables and charts from those records.",
}


@hookimpl
def cfld_commands() -> list[Any]:
    from cfld_console import deferred

    return [deferred(name, summary, f"cfld_experiments.commands.{name}:command") for name, summary in COMMANDS.items()]
