"""Which file or sheet is which table."""

import glob
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from cfld_core.errors import InputError, listing, quoted
from cfld_files.markets import sources
from cfld_files.markets.config import Config, listed
from cfld_files.markets.sources import Source
from cfld_files.problems import Problems
from cfld_files.spelling import is_slip
from cfld_files.tables import schema

Found = dict[str, list[Source]]
# Often a copy of another file, or something else altogether. They count where nothing else has the table's name.
_SECOND_CHOICE = (".zip", ".gz", ".json", ".kml", ".kmz", ".parquet", ".geoparquet")


def entries(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$")))


def named_sources(config: Config, folder: Path, book: Path | None) -> Found:
    """The tables that the settings point to. A table that they say is absent has no sources."""
    found: Found = {}
    for table in config.tables:
        files, sheets = config.files(table), config.sheets(table)
        if [""] in (files, sheets):
            if config.must_find(table):
                raise InputError(f"The settings say that there are no {table}, but a market needs them.")
            found[table] = []
        elif files or (book and sheets):
            paths = [path for file in files for path in _expand(folder, file, table)]
            found[table] = sources.of_sheets(paths or ([book] if book else []), sheets)
    return found


def segment_sources(config: Config, folder: Path, book: Path | None) -> Found:
    """The distances of segments. In a workbook, a name without a table's suffix is a sheet's."""
    found: Found = {}
    for at, table in config.segment_tables.items():
        if isinstance(table, str):
            is_sheet = book and Path(table).suffix.lower() not in sources.table_suffixes()
            table = {"sheet" if is_sheet else "file": table}
        files, sheets = listed(table.get("file")), listed(table.get("layer", table.get("sheet")))
        if not (any(files) or (book and any(sheets))):
            raise InputError(f"{config.place('segments', at, 'distances')}: say which file holds these distances.")
        paths = [path for file in files for path in _expand(folder, file, "distances")]
        parts = sources.of_sheets(paths or ([book] if book else []), sheets)
        found[schema.segment_table(at)] = [sources.with_sheet(one, config.segment_spec(at)) for one in parts]
    return found


def _expand(folder: Path, file: str, table: str) -> list[Path]:
    file = file.replace("\\", "/")
    with suppress(OSError):
        if (folder / file).exists():
            return [folder / file]
    if not re.search(r"[*?[]", file):
        return [folder / file]
    paths = [folder / name for name in sorted(glob.glob(file, root_dir=folder))]  # noqa: PTH207 - it may be absolute
    paths = [path for path in paths if path.suffix.lower() in sources.table_suffixes() and path.name[:2] != "~$"]
    paths = [path for path in paths if path.is_file() and table_named(sources.stem(path)) in (None, table)]
    if not paths:
        raise InputError(f"{folder}: no table matches the pattern {quoted(file)}, given for the {table}.")
    return paths


def table_named(name: str, tables: Sequence[str] = schema.MARKET_TABLES) -> str | None:
    folded = schema.fold(name).removesuffix("csv")
    return "own" if folded == "ownstores" else folded if folded in tables else None


def by_name(candidates: Sequence[Source], named: Found, config: Config, place: Path) -> Found:
    """The other tables, from the files or sheets that are called after them."""
    found, problems = dict(named), Problems()
    taken = {source for parts in named.values() for source in parts}
    candidates = [
        one for one in candidates if one not in taken and (one.sheet or one.path not in {s.path for s in taken})
    ]
    for table in config.tables:
        if table in named:
            continue
        spec, kind = config.spec(table), "file" if place.is_dir() else "sheet"
        exact = _first_choice([one for one in candidates if table_named(one.name, [table]) == table], table)
        if len(exact) > 1:
            labels = [one.sheet or one.path.name for one in exact]
            # Two formats of one name are copies. Two names may well be two parts.
            copies = len({one.name for one in exact}) == 1
            which, value = ("the first", labels[0]) if copies else ("them all", labels)
            use = f"to read {which}, {spec.advice(**{kind: value})}"
            problems.add(f"{place}: {listing(labels)} could each be the {table}. Keep one, or {use}.")
        elif exact:
            found[table] = sources.of_sheets([exact[0].path], config.sheets(table)) if config.sheets(table) else exact
        elif problem := _absent(table, [one for one in candidates if not table_named(one.name)], config, kind):
            problems.add(f"{place}: {problem}")
    problems.raise_any()
    return found


def _first_choice(exact: list[Source], table: str) -> list[Source]:
    if table not in schema.REQUIRED_TABLES:  # A sheet that was set up and left empty.
        exact = [one for one in exact if one.sheet is None or one.peek() != []]
    first = [one for one in exact if one.sheet is not None or one.path.suffix.lower() not in _SECOND_CHOICE]
    return first or [one for one in exact if table in schema.REQUIRED_TABLES or holds_tables(one.path)]


def holds_tables(path: Path) -> bool:
    """A .json or .zip file may hold anything."""
    if path.suffix.lower() not in (".json", ".zip"):
        return True
    with suppress(InputError):
        return path.suffix.lower() in sources.table_readers() and sources.sheets(path) != []
    return False


def _absent(table: str, spare: Sequence[Source], config: Config, kind: str) -> str | None:
    """Why the market cannot go on without a table: it is required, or lies there under a misspelt name."""
    spec, required = config.spec(table), config.must_find(table)
    spare = [one for one in spare if not is_ignored(one, config)]
    close = [one for one in spare if is_slip(one.name, table) and _could_be(one, table, config)]
    if not (close or required):
        return None
    wanted = f"{table}.csv" if kind == "file" else f"sheet {quoted(table)}"
    for one in spare if kind == "file" and not close else ():
        with suppress(InputError):
            if set(schema.REQUIRED_TABLES) <= set(map(table_named, sources.sheets(one.path) or ())):
                return f"there is no {wanted}. If {one.path.name} is the market, name that file, not its folder."
    if not close and len(spare) <= 20 and table != "stores":
        close = [one for one in spare if one.path.stat().st_size < 5e6 and _has_every_column(one, table, config)]
    if len(close) == 1:
        label = close[0].sheet or close[0].path.name
        none = "" if required else f" If there is no such table, {spec.advice(**{kind: ''})}."
        return (
            f"there is no {wanted}. Did you mean {quoted(label)}? Rename it, or {spec.advice(**{kind: label})}.{none}"
        )
    return f"there is no {wanted}. Add it (cfld init writes an example), or {spec.advice(**{kind: '...'})}."


def _could_be(source: Source, table: str, config: Config) -> bool:
    rows = source.peek(config.spec(table))
    if table == "distances":
        return rows is not None and sum(len(cells) > 2 for cells in rows) > 1
    found = sources.columns_in(rows, config.spec(table))
    return bool(found and found[1])


def _has_every_column(source: Source, table: str, config: Config) -> bool:
    spec = config.spec(table)
    found = sources.columns_in(source.peek(spec), spec)
    telling = {"zones": {"demand"}, "sites": {"fixed_cost"}, "levels": {"attractiveness", "cost"}}[table]
    return (
        found is not None
        and telling <= found[1].keys()
        and not (table == "sites" and "attractiveness" in found[0].names)
    )


def is_ignored(source: Source, config: Config) -> bool:
    names = {source.path.name, source.sheet or ""}
    return any(name == pattern or fnmatchcase(name, pattern) for name in names for pattern in config.ignore if pattern)


def with_sheets(found: Mapping[str, Iterable[Source]], config: Config) -> Found:
    return {table: [sources.with_sheet(one, config.spec(table)) for one in parts] for table, parts in found.items()}
