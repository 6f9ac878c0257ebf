"""Finding a market's tables, in a folder or in one file, and the reader for each."""

import difflib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from cfld_core import hints
from cfld_core.errors import InputError, MarketWarning, Problems, listing, quoted
from cfld_core.extensions import MarketReader, Table, TableReader, TableSpec
from cfld_core.io import config, schema
from cfld_core.io.assembly import Reading, assemble
from cfld_core.io.files import PathLike, check_input, os_errors
from cfld_core.market import Market
from cfld_core.registry import registry

SETTINGS_FILE = "market.toml"
_UNREAD_SUFFIXES = {".xls", ".ods", ".xlsb", ".numbers"}  # tables that would otherwise be missed in silence


def read_market(path: PathLike, **options: float) -> Market:
    """Read a market folder, its market.toml, or a file that holds a whole market.

    `options` go to the file's reader: `alpha` and `beta` for the .data format.
    """
    market = read(Path(path), options).market
    for warning in market.warnings:
        warnings.warn(warning, MarketWarning, stacklevel=2)
    return market


def read(path: Path, options: Mapping[str, float]) -> Reading:
    with os_errors(path, "read"):
        if not path.is_dir():
            check_input(path)
        in_folder = path.is_dir() or path.suffix.lower() == ".toml"
        reader = None if in_folder else registry().by_suffix(registry().readers, path.suffix, path)
        if unused := [name for name in options if not isinstance(reader, MarketReader) or name not in reader.options]:
            raise InputError(f"{path}: the option {listing(unused)} does not apply to this kind of market.")
        if reader is None:
            return _read_folder(path, None) if path.is_dir() else _read_folder(path.parent, path)
        if isinstance(reader, MarketReader):
            return Reading(reader.read(path, **options), {}, (path,))
        return _read_book(path, reader)


def open_table(path: Path, spec: TableSpec) -> Table:
    check_input(path)
    return registry().by_suffix(_table_readers(), path.suffix, path).read(path, spec)


def _table_readers() -> dict[str, TableReader]:
    return {suffix: reader for suffix, reader in registry().readers.items() if isinstance(reader, TableReader)}


def _read_folder(folder: Path, settings_file: Path | None) -> Reading:
    files = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$")))
    settings_file = settings_file or next((file for file in files if file.name.lower() == SETTINGS_FILE), None)
    if settings_file is None:
        for name in difflib.get_close_matches(SETTINGS_FILE, [file.name for file in files], 1, 0.84):
            raise InputError(f"{folder / name}: the settings file must be called {SETTINGS_FILE}. Rename it.")
    settings = config.read_toml(settings_file) if settings_file else config.Config()

    named = {table: settings.spec(table).file for table in schema.MARKET_TABLES}
    paths = {table: folder / file.replace("\\", "/") for table, file in named.items() if file}
    suffixes = _table_readers().keys() | hints.PLUGIN_SUFFIXES - {".html", ".png", ".svg"} | _UNREAD_SUFFIXES
    spare = [file for file in files if file.suffix.lower() in suffixes and file not in paths.values()]
    found = _match_names({file.name: file.stem for file in spare}, set(paths), folder, "file")
    paths |= {table: folder / name for table, name in found.items()}
    openers: dict[str, Callable[[], Table]] = {
        table: partial(open_table, paths[table], settings.spec(table))
        for table in schema.MARKET_TABLES
        if table in paths
    }
    return replace(assemble(folder.resolve().name, openers, settings), files=tuple(paths.values()))


def _read_book(path: Path, reader: TableReader) -> Reading:
    if reader.sheets is None:
        raise InputError(f"{path}: this is one table. Name the folder that holds all of the market's tables.")
    sheets = list(reader.sheets(path))
    settings = config.Config()
    for sheet in [sheet for sheet in sheets if schema.fold(sheet) in ("settings", "setting", "market")][:1]:
        settings = config.read_sheet(reader.read(path, TableSpec(name="settings", sheet=sheet)))
    specs = {table: settings.spec(table) for table in schema.MARKET_TABLES}
    named = {table: spec.sheet for table, spec in specs.items() if spec.sheet or spec.file}
    found = _match_names({sheet: sheet for sheet in sheets if sheet not in named.values()}, set(named), path, "sheet")
    openers: dict[str, Callable[[], Table]] = {
        table: partial(
            open_table,
            path.parent / (spec.file or path.name),
            replace(spec, sheet=found.get(table, spec.sheet)),
        )
        for table, spec in specs.items()
        if table in named or table in found
    }
    files = (path, *(path.parent / spec.file for spec in specs.values() if spec.file))
    return replace(assemble(path.stem, openers, settings), files=files)


def _match_names(stems: Mapping[str, str], settled: set[str], place: Path, kind: str) -> dict[str, str]:
    """Which file or sheet is which table. A near miss is an error, or its table would be left out unseen."""
    found, problems = {}, Problems()
    folded = {name: schema.fold(stem).removesuffix("csv") for name, stem in stems.items()}
    for table in schema.MARKET_TABLES:
        if table in settled:
            continue
        exact = [name for name, stem in folded.items() if stem == table or (table, stem) == ("own", "ownstores")]
        close = [name for name, stem in folded.items() if _resembles(stem, table)]
        if len(exact) > 1:
            problems.add(f"{place}: {listing(exact)} could each be the {table}. Keep one, or name it in the settings.")
        elif exact:
            found[table] = exact[0]
        elif close or table in schema.REQUIRED_TABLES:
            wanted = f"{table}.csv" if kind == "file" else f"sheet {quoted(table)}"
            advice = f"Did you mean {quoted(close[0])}? Rename it" if close else "Add it (cfld init writes an example)"
            setting = (
                f'file = "..." under [{table}] in market.toml' if kind == "file" else f"{table}.sheet in the settings"
            )
            problems.add(f"{place}: there is no {wanted}. {advice}, or set {setting}.")
    problems.raise_any()
    return found


def _resembles(stem: str, table: str) -> bool:
    return stem[:1] == table[0] and difflib.SequenceMatcher(None, stem, table).ratio() >= 0.8
