"""What this plugin offers."""

from typing import Any

from cfld_core import hookimpl

CFLD_HOOKS = 1


@hookimpl
def cfld_commands() -> list[Any]:
    from cfld_console import deferred

    return [deferred("fit", "Estimate the settings from flows or sales.", "cfld_fit.command:command")]
