"""Reading a plan: a table with the columns site and level, or the JSON that a command has saved.

A change to an own store stands in the same two columns, as the store's id and the change's id.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cfld_core.errors import InputError, MarketWarning, quoted
from cfld_core.extensions import Cell, Table
from cfld_core.model.demand.former_ids import FirstReleaseOpenings, pairs_in_todays_ids
from cfld_core.model.demand.plans import Catalogue
from cfld_core.model.ids import IdIndex
from cfld_core.model.market.market import Market
from cfld_core.version import RESULT_FORMAT
from cfld_files.formats.results import is_rollout, parse_json, parse_result, saved_fields
from cfld_files.formats.text import read_small
from cfld_files.markets import sources
from cfld_files.markets.frames import frame_table
from cfld_files.problems import Problems
from cfld_files.tables import schema
from cfld_files.tables.columns import read_columns
from cfld_files.tables.notes import Notes
from cfld_files.tables.spec import Spec
from cfld_files.tables.totals import named_totals

_SPEC = Spec(name="plan")
# As text, so that a column of the user's own under this name cannot be at fault.
_REVENUE = schema.Column("revenue", "text", ("margin earned",))
_YEAR = schema.Column("year", "text")  # A roll-out saves its schedule with it.
_ROLLOUT_FORMAT = 1
_AT_ONCE = "Every decision of this plan is made at once. Only cfld rollout spreads decisions over the years."


@dataclass(frozen=True)
class _Entry:
    """One decision of a stored plan."""

    place: str  # where it stands in the file, for messages
    site: str
    level: str


@dataclass(frozen=True)
class _StoredPlan:
    source: str
    entries: Sequence[_Entry]
    revenues: Sequence[float] | None  # of each entry, if they were saved with it
    is_first_release: bool = False
    is_in_todays_ids: bool = False  # known for a JSON result of any later release


def read_plan(path: Any, market: Market) -> dict[str, str]:
    """Read the plan in a file or a data frame, and check it against the market."""
    stored = _read_stored_plan(path, market)
    if stored.is_in_todays_ids or not market._former_ids:
        return _checked(stored.entries, market)
    return _checked(_in_todays_ids(stored, market), market)


def _read_stored_plan(path: Any, market: Market) -> _StoredPlan:
    if not isinstance(path, Path):
        return _plan_of_table(frame_table(path, _SPEC), market)
    if path.suffix.lower() == ".json":
        saved = parse_json(read_small(path), str(path))
        is_geojson = isinstance(saved, dict) and "features" in saved
        if not is_geojson:
            return _plan_of_json(saved, path)
    source = sources.with_sheet(sources.Source(path), _SPEC)
    return _plan_of_table(source.open(_SPEC), market)


def _plan_of_json(saved: Any, path: Path) -> _StoredPlan:
    if is_rollout(saved):
        return _plan_of_rollout(saved, path)
    if isinstance(saved, dict) and "solver" not in saved:
        is_evaluation = {"violations", "changes"} <= saved.keys()
        if is_evaluation:
            return _plan_of_decisions(saved, path, RESULT_FORMAT)
        if isinstance(saved.get("section"), dict):
            raise InputError(
                f"{path}: this holds {quoted(str(saved['section'].get('title')))}, which is not one plan. Give the "
                ".json of cfld solve, or a table with the columns site and level. To add this file to a report, give "
                "it to --include."
            )
    return _plan_of_result(saved, path)


def _plan_of_rollout(saved: dict[str, Any], path: Path) -> _StoredPlan:
    """Return all that is in place in the last year of a roll-out."""
    stored = _plan_of_decisions(saved, path, _ROLLOUT_FORMAT)
    if saved.get("npv") is None:
        raise InputError(f"{path}: this roll-out has no schedule; its status is {saved.get('status')}.")
    if any(decision.get("year") != 1 for decision in saved["plan"] + saved["changes"]):
        message = f"{path.name}: this is a roll-out, and its years are not counted. {_AT_ONCE}"
        warnings.warn(message, MarketWarning, stacklevel=2)
    return stored


def _plan_of_decisions(saved: dict[str, Any], path: Path, newest_format: int) -> _StoredPlan:
    """Return the plan in the lists `plan` and `changes`, whatever else their entries hold."""
    lists = saved_fields(saved, {"plan": (list,), "changes": (list,)}, str(path), newest_format=newest_format)
    entries = []
    for number, listed in enumerate(lists["plan"], start=1):
        opening = saved_fields(listed, {"site": (str,), "level": (str,)}, str(path))
        entries.append(_Entry(f"{path.name}, plan entry {number}", opening["site"], opening["level"]))
    for number, listed in enumerate(lists["changes"], start=1):
        change = saved_fields(listed, {"store": (str,), "change": (str,)}, str(path))
        entries.append(_Entry(f"{path.name}, change {number}", change["store"], change["change"]))
    return _StoredPlan(path.name, entries, revenues=None, is_in_todays_ids=True)


def _plan_of_result(saved: Any, path: Path) -> _StoredPlan:
    result = parse_result(saved, str(path))
    if result.profit is None:
        raise InputError(f"{path}: this result has no plan; its status is {result.status}.")
    entries = []
    for number, opening in enumerate(result.plan, start=1):
        entries.append(_Entry(f"{path.name}, plan entry {number}", opening.site, opening.level))
    for number, change in enumerate(result.changes, start=1):
        entries.append(_Entry(f"{path.name}, change {number}", change.store, change.change))
    revenues = [opening.revenue for opening in result.plan] + [change.revenue for change in result.changes]
    is_first_release = isinstance(result.plan, FirstReleaseOpenings)
    return _StoredPlan(path.name, entries, revenues, is_first_release, is_in_todays_ids=not is_first_release)


def _plan_of_table(table: Table, market: Market) -> _StoredPlan:
    table = replace(table, rows=list(table.rows))  # The revenues may need a second pass.
    problems = Problems()
    columns = read_columns(table, _SPEC, problems, Notes())
    problems.raise_any()

    sites = IdIndex(list(dict.fromkeys(market.sites.ids + market.changes.store)))
    levels = IdIndex(list(dict.fromkeys(market.levels.ids + market.changes.ids)))
    entries = []
    lines = []
    for row, line in enumerate(columns.lines):
        site_text = columns.texts["site"][row]
        level_text = columns.texts["level"][row]
        site = _find_id(sites, columns.verbatim["site"][row], site_text, table)
        level = _find_id(levels, columns.verbatim["level"][row], level_text, table)
        if site is None and not level_text and named_totals([site_text], exactly=True):
            continue
        place = columns.place(row, "site" if site is None else "level")
        entries.append(_Entry(place, site or site_text, level or level_text))
        lines.append(line)
    _warn_of_years(table)
    revenues = _saved_revenues(table, lines) if market._former_ids else None
    return _StoredPlan(table.source, entries, revenues)


def _warn_of_years(table: Table) -> None:
    spec = replace(_SPEC, schema=[*schema.TABLES["plan"], _YEAR])
    years = read_columns(table, spec, Problems(), Notes()).texts.get("year", ())
    if set(years) - {"", "1", "1.0"}:
        message = f'{table.source}: the column "year" is not counted. {_AT_ONCE}'
        warnings.warn(message, MarketWarning, stacklevel=2)


def _find_id(index: IdIndex, cell: Cell, text: str, table: Table) -> str | None:
    """Return the id as the market spells it, or None if the market lacks it."""
    # Only CSV needs an apostrophe before a formula, so a cell of another format is first tried as it stands.
    is_csv = table.unit == "line"
    spellings = [cell, text] if isinstance(cell, str) and not is_csv else [text]
    for spelling in spellings:
        position = index.find(spelling)
        if position >= 0:
            return index.ids[position]
    return None


def _saved_revenues(table: Table, lines: Sequence[int]) -> list[float] | None:
    """Return the revenue on each of these lines, if the table has them as a result that cfld saved does."""
    spec = replace(_SPEC, schema=[*schema.TABLES["plan"], _REVENUE])
    columns = read_columns(table, spec, Problems(), Notes())
    try:
        texts = dict(zip(columns.lines, columns.texts["revenue"], strict=True))
        return [float(texts[line]) for line in lines]
    except (KeyError, ValueError):
        return None


def _in_todays_ids(stored: _StoredPlan, market: Market) -> list[_Entry]:
    pairs = pairs_in_todays_ids(
        market,
        [(entry.site, entry.level) for entry in stored.entries],
        stored.source,
        revenues=stored.revenues,
        is_first_release=stored.is_first_release,
    )
    return [_Entry(entry.place, site, level) for entry, (site, level) in zip(stored.entries, pairs, strict=True)]


def _checked(entries: Sequence[_Entry], market: Market) -> dict[str, str]:
    catalogue = Catalogue(market)
    problems = Problems()
    plan: dict[str, str] = {}
    for entry in entries:
        try:
            catalogue.locate(entry.site, entry.level)
        except InputError as error:
            problems.add(f"{entry.place}: {error}")
        if entry.site in plan:
            kind, verb = ("store", "changed") if entry.site in catalogue.changes else ("site", "opened")
            problems.add(f"{entry.place}: the {kind} {quoted(entry.site)} is {verb} twice. Keep one row.")
        plan[entry.site] = entry.level
    problems.raise_any()
    return plan
