"""Putting tables together into a market, with every problem tied to its file, line and column."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from cfld_core.errors import InputError, quoted
from cfld_core.extensions import Table, TableSpec
from cfld_core.model import capacity
from cfld_core.model.arrays import Floats
from cfld_core.model.ids import IdIndex
from cfld_core.model.market import Market
from cfld_core.model.parts import Levels, Sites, Stores, Zones
from cfld_files.distances.evidence import Known
from cfld_files.distances.reading import read_distances
from cfld_files.markets.config import Config
from cfld_files.markets.consistency import check_rows, statuses
from cfld_files.markets.coordinates import check_coordinates, points, project
from cfld_files.problems import Problems
from cfld_files.tables import schema
from cfld_files.tables.columns import Columns, join, read_columns
from cfld_files.tables.notes import Notes

Opener = tuple[str, Callable[[TableSpec], Table]]  # a file's or sheet's name, and how to open it
LookAround = Callable[[Mapping[str, Columns]], None]


@dataclass(frozen=True)
class Reading:
    """A market, where each of its tables came from, and what was passed over."""

    market: Market
    sources: Mapping[str, str]
    files: tuple[Path, ...] = ()
    ignored: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # those that the console has shown


def assemble(
    name: str,
    openers: Mapping[str, Sequence[Opener]],
    config: Config,
    notes: Notes,
    look_around: LookAround | None = None,
) -> Reading:
    """`look_around` adds to the notes what was not read. An error carries the warnings, which often explain it."""
    assembly = _Assembly({table: parts for table, parts in openers.items() if parts}, config, notes)
    try:
        try:
            market = assembly.market(name)
        finally:
            if look_around:
                look_around(assembly.tables)
    except InputError as error:
        also = [f"Also: {warning}" for warning in dict.fromkeys(notes.warnings)]
        raise InputError("\n".join([str(error), *also[:10]])) from None
    object.__setattr__(market, "warnings", tuple(dict.fromkeys(notes.warnings)))  # A copy would check it all again.
    return Reading(market, assembly.sources, ignored=tuple(dict.fromkeys(notes.ignored)))


class _Assembly:
    def __init__(self, openers: Mapping[str, Sequence[Opener]], config: Config, notes: Notes) -> None:
        self._openers, self._config, self._notes = openers, config, notes
        self.tables: dict[str, Columns] = {}
        self.sources: dict[str, str] = {}

    def market(self, name: str) -> Market:
        problems, tables = Problems(), self.tables
        for table in schema.MARKET_TABLES:
            if table in self._openers and table != "distances":
                try:
                    tables[table] = join(
                        [self._read(table, opener, problems) for _, opener in self._openers[table]], problems
                    )
                    self.sources[table] = _describe(tables[table])
                except InputError as error:
                    problems.add(str(error))
        has_distances = "distances" in self._openers
        check_rows(tables, has_distances, problems)
        geographic = check_coordinates(tables, has_distances, problems)
        problems.raise_any()

        zones, sites, levels = (tables[table] for table in schema.REQUIRED_TABLES)
        stores = {
            table: Stores(read.numbers["attractiveness"], coordinates=points(read), ids=read.texts["id"])
            for table, read in tables.items()
            if table in ("competitors", "own")
        }
        return Market(
            zones=Zones(zones.numbers["demand"], coordinates=points(zones), ids=zones.texts["id"]),
            sites=Sites(
                sites.numbers.get("fixed_cost", np.zeros(len(sites.lines))),
                coordinates=points(sites),
                ids=sites.texts["id"],
                status=statuses(sites),
            ),
            levels=Levels(
                levels.numbers["attractiveness"],
                levels.numbers["cost"],
                ids=levels.texts["id"],
                site=levels.texts.get("site"),
            ),
            competitors=stores.get("competitors", Stores()),
            own=stores.get("own", Stores()),
            distances=self._distances() if has_distances else None,
            geographic=geographic,
            settings=self._config.settings,
            name=name,
        )

    def _read(self, name: str, opener: Callable[[TableSpec], Table], problems: Problems) -> Columns:
        spec, general = self._config.spec(name), self._config.crs
        table = opener(spec)
        if general and not spec.crs and "x" in table.columns:  # A layer, and without a system of its own.
            table = opener(replace(spec, crs=general))
        sites = set(self.tables["sites"].texts.get("id", ())) if name == "levels" and "sites" in self.tables else ()
        read = read_columns(table, spec, problems, self._notes, sites)
        project(read, spec.crs or general, problems, self._notes)
        return read

    def _distances(self) -> Floats:
        zones, spec = self.tables["zones"], self._config.spec("distances")
        facilities = [self.tables[table] for table in schema.FACILITY_TABLES if table in self.tables]
        known = Known(
            IdIndex(zones.texts["id"], zones.aliases),
            IdIndex(
                [name for read in facilities for name in read.texts["id"]],
                [alias for read in facilities for alias in read.aliases],
            ),
        )
        capacity.check_market_size(len(known.zones.ids), len(known.facilities.ids))
        parts = [(name, partial(opener, spec)) for name, opener in self._openers["distances"]]
        distances, self.sources["distances"] = read_distances(parts, spec, known, self._notes)
        return distances


def _describe(read: Columns) -> str:
    headers = read.parts[0].headers
    columns = [name if name == header else f"{name} = {quoted(header)}" for name, header in headers.items()]
    return f"{read.source}: {', '.join(columns)}"
