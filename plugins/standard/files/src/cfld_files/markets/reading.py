"""Reading a market: from a folder, from one file, or from data frames."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from cfld_core.errors import InputError, listing
from cfld_core.extensions import MarketReader, TableSpec
from cfld_core.model.market.market import Market
from cfld_core.model.market.roads import with_files
from cfld_core.registry import registry
from cfld_files.markets import confinement, discovery, scenarios, settings_table, sources
from cfld_files.markets.building.assembly import Reading, assemble
from cfld_files.markets.checking import Written, check
from cfld_files.markets.config import SETTINGS_FILE, Config
from cfld_files.markets.frames import read_frames
from cfld_files.markets.settings_file import read_toml
from cfld_files.markets.sources import Source
from cfld_files.markets.unread.report import report_unread
from cfld_files.markets.unread.settings_files import holds_settings
from cfld_files.markets.whereabouts import Whereabouts
from cfld_files.paths import absolute_path, check_input, os_errors
from cfld_files.spelling import is_slip
from cfld_files.tables import schema
from cfld_files.tables.notes import Notes
from cfld_files.tables.spec import IN_SHEET


class _Contents(NamedTuple):
    """What a folder or a workbook holds."""

    candidates: list[Source]  # what may be tables
    settings: Source | None
    origin: str  # where advice sends the user


def read_market(source: Path | Mapping[str, Any], options: Mapping[str, float]) -> Market:
    """Read a market from a path or from data frames, for the core's function of this name."""
    options = dict(options)
    require_sites = bool(options.pop("require_sites", True))
    alone = bool(options.pop("alone", False))
    if isinstance(source, Mapping):
        _check_options("Frames", options, ())
        return read_frames(source, require_sites=require_sites).market
    return read(source, options, require_sites=require_sites, alone=alone).market


def read(path: Path, options: Mapping[str, float], *, require_sites: bool = True, alone: bool = False) -> Reading:
    """Read a market, with where its tables came from and what was passed over."""
    with os_errors(path, "read"):
        reader = market_reader(path)
        other_market = None if alone else scenarios.market_of(path)
        if reader and other_market:
            reading = read(other_market, options, require_sites=require_sites)
            return replace(reading, market=reader.read(path, reading.market), files=(path, *reading.files))
        _check_options(path, options, reader.options if reader else ())
        if reader and not alone:
            return Reading(reader.read(path, **options), {}, (path,))
        return _assemble(locate(path, require_sites=require_sites, alone=alone))


def market_reader(path: Path) -> MarketReader | None:
    """The reader of a file whose format is a whole market without tables; None for any other market."""
    if not path.is_dir():
        check_input(path)
    if _is_folder_or_toml(path):
        return scenarios.reader(path)
    if recognising := registry().recognising_reader(path):
        return recognising
    reader = registry().by_suffix(registry().readers, path.suffix, path)
    return reader if isinstance(reader, MarketReader) else None


def locate(path: Path, *, require_sites: bool, alone: bool = False) -> Whereabouts:
    """Read a market's settings and find its tables, without reading those."""
    book = None if _is_folder_or_toml(path) else path
    if alone:
        confinement.check_is_workbook(path, book)
    folder = path if path.is_dir() else path.parent
    contents = _in_book(book) if book else _in_folder(folder, None if path.is_dir() else path)
    config, settings = _read_settings(contents, folder, book, alone)
    values = with_files(config.values, partial(absolute_path, folder))
    config = replace(config, values=values, require_sites=require_sites)
    found = discovery.find_tables(contents.candidates, config, folder, book)
    name = book.stem if book else folder.resolve().name
    return Whereabouts(name, config, settings, found, folder, book)


def _is_folder_or_toml(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".toml"


def _check_options(place: object, options: Mapping[str, float], known: Sequence[str]) -> None:
    unknown = [name for name in options if name not in known]
    if unknown:
        raise InputError(f"{place}: the option {listing(unknown)} does not apply to this kind of market.")


def _in_folder(folder: Path, settings_file: Path | None) -> _Contents:
    files = discovery.entries(folder)
    suffixes = sources.table_suffixes()
    candidates = [Source(file) for file in files if file.suffix.lower() in suffixes and not file.is_dir()]
    settings_file = settings_file or _find_settings_file(files)
    if settings_file is None:
        return _Contents(candidates, None, SETTINGS_FILE)
    return _Contents(candidates, Source(settings_file), settings_file.name)


def _find_settings_file(files: Sequence[Path]) -> Path | None:
    for file in files:
        if file.name.lower() == SETTINGS_FILE:
            return file
    for file in files:
        is_misnamed = is_slip(file.name, SETTINGS_FILE) or file.stem.lower() == SETTINGS_FILE
        if is_misnamed and holds_settings(file):
            raise InputError(f"{file}: the settings file must be called {SETTINGS_FILE}. Rename it.")
    return None


def _in_book(path: Path) -> _Contents:
    sheets = sources.sheets(path)
    suffix = path.suffix.lower()
    is_general_format = sources.table_readers()[suffix].fallback
    if is_general_format and suffix == ".zip":
        raise InputError(f"{path}: a whole market is not read from a zip file. Unpack it, and name the folder.")
    if sheets is None and path.stat().st_size == 0:
        raise InputError(f"{path}: this file is empty. Save or download it again.")
    if sheets is None or (is_general_format and suffix == ".json"):
        raise InputError(f"{path}: this is one table. Name the folder that holds all of the market's tables.")
    candidates = [Source(path, sheet) for sheet in sheets]
    return _Contents(candidates, next(filter(_is_settings_sheet, candidates), None), IN_SHEET)


def _is_settings_sheet(sheet: Source) -> bool:
    name = schema.fold(sheet.name)
    if name not in ("settings", "setting", "market"):
        return False
    rows = sheet.peek(TableSpec(name="settings"))
    if name == "market":  # also a likely name for a cover sheet
        return settings_table.has_settings_header(rows or []) and settings_table.holds_settings(rows or [])
    return rows != []


def _read_settings(contents: _Contents, folder: Path, book: Path | None, alone: bool) -> tuple[Config, list[Source]]:
    """The settings, with the further ones that they name under [settings]; and where all of them were."""
    if contents.settings is None:
        return Config(contents.origin), []
    main = _written(contents.settings, Config(contents.origin))
    check(main)
    if alone:
        confinement.check_names_no_file(main)
    config = Config(contents.origin, main.values)
    files = [folder / file.replace("\\", "/") for file in config.files("settings") if file]
    sheets = [sheet for sheet in config.sheets("settings") if sheet]
    if book and sheets and not files:
        files = [book]
    further_sources = sources.of_sheets(files, sheets)
    further = [_written(source, config) for source in further_sources]
    config = Config.of(contents.origin, main, *further)
    if alone:
        for written in further:
            confinement.check_names_no_file(written)
    return config, [contents.settings, *further_sources]


def _written(source: Source, config: Config) -> Written:
    if source.path.suffix.lower() == ".toml":
        return read_toml(source.path)
    return settings_table.read_settings(source.open(config.spec("settings")))


def _assemble(market: Whereabouts) -> Reading:
    notes = Notes()
    openers = {table: [(source.name, source.open) for source in parts] for table, parts in market.found.items()}
    reading = assemble(market.name, openers, market.config, notes, partial(report_unread, market, notes))
    return replace(reading, files=market.files)
