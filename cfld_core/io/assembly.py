"""Putting tables together into a market, with every problem tied to its file, line and column."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cfld_core import limits
from cfld_core.arrays import Floats
from cfld_core.errors import InputError, Problems, quoted, suggestion
from cfld_core.extensions import Table
from cfld_core.io import schema
from cfld_core.io.config import Config
from cfld_core.io.distances import DistanceReader
from cfld_core.io.tables import Columns, read_columns
from cfld_core.market import STATUSES, Levels, Market, Sites, Stores, Zones

PLACED_TABLES = ("zones", "sites", "competitors", "own")


@dataclass(frozen=True)
class Reading:
    """A market, and where each of its tables came from."""

    market: Market
    sources: Mapping[str, str]
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()  # those that the console has shown


def assemble(name: str, openers: Mapping[str, Callable[[], Table]], config: Config) -> Reading:
    problems = Problems()
    tables: dict[str, Columns] = {}
    for table, open_table in openers.items():
        try:
            if table != "distances":
                tables[table] = read_columns(open_table(), config.spec(table), problems)
        except InputError as error:
            problems.add(str(error))
    has_distances = "distances" in openers
    _check_rows(tables, has_distances, problems)
    geographic = _check_coordinates(tables, has_distances, problems)
    problems.raise_any()

    zones, sites, levels = (tables[table] for table in schema.REQUIRED_TABLES)
    stores = {
        table: Stores(read.numbers["attractiveness"], coordinates=_points(read), ids=read.texts["id"])
        for table, read in tables.items()
        if table in ("competitors", "own")
    }
    facility_ids = [store for table in PLACED_TABLES[1:] if table in tables for store in tables[table].texts["id"]]
    limits.check_market_size(len(zones.lines), len(facility_ids))
    warnings = [warning for read in tables.values() for warning in read.table.warnings]
    sources = {table: _describe(read) for table, read in tables.items()}
    distances = None
    if has_distances:
        distance_table = openers["distances"]()
        reader = DistanceReader(distance_table, config.spec("distances"), zones.texts["id"], facility_ids)
        distances = reader.read()
        warnings += [*distance_table.warnings, *reader.warnings]
        sources["distances"] = distance_table.source
    market = Market(
        zones=Zones(zones.numbers["demand"], coordinates=_points(zones), ids=zones.texts["id"]),
        sites=Sites(
            sites.numbers.get("fixed_cost", np.zeros(len(sites.lines))),
            coordinates=_points(sites),
            ids=sites.texts["id"],
            status=_statuses(sites),
        ),
        levels=Levels(
            levels.numbers["attractiveness"],
            levels.numbers["cost"],
            ids=levels.texts["id"],
            site=levels.texts.get("site"),
        ),
        competitors=stores.get("competitors", Stores()),
        own=stores.get("own", Stores()),
        distances=distances,
        geographic=geographic,
        settings=config.settings,
        name=name,
        warnings=tuple(warnings),
    )
    return Reading(market, sources)


def _describe(read: Columns) -> str:
    columns = [name if name == header else f"{name} = {quoted(header)}" for name, header in read.headers.items()]
    return f"{read.table.source}: {', '.join(columns)}"


def _statuses(sites: Columns) -> list[str]:
    return [status.lower() or "candidate" for status in sites.texts.get("status", [""] * len(sites.lines))]


def _pair(read: Columns) -> tuple[str, str]:
    return ("lon", "lat") if read.numbers.keys() & {"lon", "lat"} else ("x", "y")


def _points(read: Columns) -> Floats | None:
    first, second = _pair(read)
    return np.column_stack([read.numbers[first], read.numbers[second]]) if first in read.numbers else None


def _check_rows(tables: Mapping[str, Columns], has_distances: bool, problems: Problems) -> None:
    facilities: dict[tuple[str, str], tuple[Columns, int]] = {}
    for table, read in tables.items():
        if table in schema.REQUIRED_TABLES and not read.lines:
            problems.add(f"{read.table.source} has a header but no rows. A market needs at least one there.")
        # A distance table tells facilities apart by id alone.
        seen = facilities if has_distances and table in PLACED_TABLES[1:] else {}
        scopes = read.texts.get("site", [""] * len(read.lines))
        for row, name in enumerate(read.texts.get("id", [])):
            earlier, first = seen.setdefault((name, scopes[row]), (read, row))
            if not name:
                problems.add(f"{read.place(row, 'id')}: the id is empty. Fill it in or remove the row.")
            elif earlier is not read or first != row:
                where = f"{earlier.table.source}, {earlier.table.unit} {earlier.lines[first]}"
                problems.add(f"{read.place(row, 'id')}: duplicate id {quoted(name)}, first in {where}. Rename one.")
    if "sites" in tables:
        sites = tables["sites"]
        for row, status in enumerate(_statuses(sites)):
            if status not in STATUSES:
                problems.add(
                    f"{sites.place(row, 'status')}: {quoted(status)} is not candidate, required or forbidden."
                    f"{suggestion(status, STATUSES)}"
                )
        if "levels" in tables and "id" in sites.texts:
            _check_level_sites(tables["levels"], sites, problems)


def _check_level_sites(levels: Columns, sites: Columns, problems: Problems) -> None:
    named = levels.texts.get("site", [])
    known, offered = {"", *sites.texts["id"]}, set(named)
    for row, site in enumerate(named):
        if site not in known:
            problems.add(f"{levels.place(row, 'site')}: there is no site {quoted(site)} in {sites.table.source}.")
    if named and "" not in offered:
        for row, (site, status) in enumerate(zip(sites.texts["id"], _statuses(sites), strict=True)):
            if site not in offered and status != "forbidden":
                problems.add(
                    f"{sites.place(row, 'id')}: {levels.table.source} has no level for {quoted(site)}. "
                    "Add one, or add rows without a site, which apply everywhere else."
                )


def _check_coordinates(tables: Mapping[str, Columns], has_distances: bool, problems: Problems) -> bool:
    """Whether the coordinates are longitude and latitude."""
    pairs: dict[tuple[str, str], str] = {}
    for table in PLACED_TABLES:
        if table not in tables:
            continue
        read = tables[table]
        pair, source = _pair(read), read.table.source
        missing = [name for name in pair if name not in read.numbers]
        if len(missing) == 1:
            problems.add(f"{source}, header: there is no column {quoted(missing[0])} to go with the other coordinate.")
        elif missing and read.lines and not has_distances:
            problems.add(f"{source}, header: there are no coordinates. Add x and y, lon and lat, or a distance table.")
        elif not missing and read.lines:
            pairs.setdefault(pair, source)
    if len(pairs) == 2:
        problems.add(
            f"{pairs['x', 'y']} has x and y, but {pairs['lon', 'lat']} has lon and lat. Use one kind throughout; "
            'where a table has both, columns = { x = "x", y = "y" } in market.toml picks x and y.'
        )
    return ("lon", "lat") in pairs
