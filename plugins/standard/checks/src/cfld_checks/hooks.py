"""The list of standard checks. Every command loads this module, so a check is imported only when it runs."""

from collections.abc import Iterable
from functools import partial
from importlib import import_module

from cfld_core import Check, Market, hookimpl
from cfld_core.extensions import CheckStage

CFLD_HOOKS = 1

# The module of each check, and how early it runs. Warnings appear in this order.
_CHECKS: dict[str, CheckStage] = {
    "places.zero_distance": "solve",
    "places.unserved_zones": "solve",
    "rows.shared_ids": "solve",
    "rows.totals": "read",
    "rows.duplicates": "read",
    "rows.own_among_competitors": "read",
    "rows.nested_zones": "read",
    "rows.chains": "read",
    "places.outliers": "read",
    "units.degrees": "read",
    "places.no_route_marks": "read",
    "units.distances": "read",
    "units.decay": "read",
    "units.sizes": "read",
    "units.costs": "read",
    "units.investments": "read",
    "units.rates": "read",
    "settings.spacing": "solve",
    "settings.rules": "solve",
    "settings.segment_shares": "solve",
    "settings.changes": "solve",
    "settings.proceeds": "solve",
    "settings.business": "solve",
    "places.unreached_chains": "solve",
    "rows.empty_zones": "check",
    "settings.considering": "check",
    "settings.solvability": "check",
}


@hookimpl
def cfld_checks() -> list[Check]:
    return [Check(name=_name(module), find=partial(_run, module), when=when) for module, when in _CHECKS.items()]


def _name(module: str) -> str:
    return module.rpartition(".")[2].replace("_", "-")


def _run(module: str, market: Market) -> Iterable[str]:
    warnings: Iterable[str] = import_module(f"cfld_checks.{module}").find(market)
    return warnings
