"""market.toml, or a workbook's settings sheet: the market's settings and each table's whereabouts."""

import math
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cfld_core.errors import InputError, Problems, quoted, suggestion
from cfld_core.extensions import Table, TableSpec
from cfld_core.io import schema
from cfld_core.io.header import cell_text, find_header, match_columns
from cfld_core.io.numbers import readings
from cfld_core.io.tables import cell_place, chunks
from cfld_core.io.text import read_small
from cfld_core.limits import TABLE_ROWS
from cfld_core.settings import SETTING_NAMES, Settings
from cfld_core.version import MARKET_FORMAT, check_format

_FILE_KEYS = ("encoding", "delimiter", "decimal")  # for one table, or at the top for all
_TABLE_KEYS = ("file", "sheet", "layer", "columns", *_FILE_KEYS)
_TOP_KEYS = ("format", *SETTING_NAMES, *_FILE_KEYS, *schema.MARKET_TABLES)
Place = Callable[..., str]  # from a key's path to its place in the file


@dataclass(frozen=True)
class Config:
    settings: Settings = field(default_factory=Settings)
    specs: Mapping[str, TableSpec] = field(default_factory=dict)

    def spec(self, table: str) -> TableSpec:
        return self.specs.get(table, TableSpec(name=table))


def read_toml(path: Path) -> Config:
    text = read_small(path)
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name}: {error}. Write name = value, with straight quotation marks around text, a decimal "
            "point in numbers, and / in paths."
        ) from None

    def place(*keys: str) -> str:
        position = 0
        for key in keys:
            if found := re.compile(rf"^[^#\n]*?(?<!\w)({re.escape(key)})(?!\w)", re.MULTILINE).search(text, position):
                position = found.start(1)
        line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
        return f"{path.name}, line {line}, column {column}"

    return _config(values, place)


def read_sheet(table: Table) -> Config:
    """Rows of (setting, value). A dotted name, such as zones.columns.demand, reaches into a section."""
    spec, problems = TableSpec(name="settings"), Problems()
    header, rows = find_header(table, spec)
    at = match_columns(table, spec, header, problems)
    problems.raise_any()
    values: dict[str, Any] = {}
    lines: dict[tuple[str, ...], int] = {}
    for numbers, columns in chunks(table, header, rows, TABLE_ROWS, problems):
        for line, name, value in zip(numbers, columns[at["setting"]], columns[at["value"]], strict=True):
            keys = tuple(cell_text(name).lower().replace(" ", "_").split("."))
            if not cell_text(value):
                continue
            if any(keys[: len(other)] == other[: len(keys)] for other in lines):
                problems.add(f"{cell_place(table, line, 'setting')}: {quoted(name)} is set twice.")
                continue
            lines[keys] = line
            section = values
            for key in keys[:-1]:
                section = section.setdefault(key, {})
            numeric = len(keys) == 1 and keys[0] not in ("decay", *_FILE_KEYS)
            section[keys[-1]] = _number(cell_text(value), isinstance(value, str)) if numeric else cell_text(value)
    problems.raise_any()

    def place(*keys: str) -> str:
        return cell_place(table, next(line for path, line in lines.items() if path[: len(keys)] == keys), "value")

    return _config(values, place)


def _number(text: str, typed: bool) -> object:
    candidates = {value for value in readings(text) if not math.isnan(value)} if typed else {float(text)}
    if len(candidates) != 1:
        return text
    number = candidates.pop()
    return int(number) if number.is_integer() else number


def _config(values: Mapping[str, Any], place: Place) -> Config:
    if "format" in values:  # First, since a newer format may have settings that are unknown here.
        check_format(values["format"], MARKET_FORMAT, place("format"))
    problems = Problems()
    for key, value in values.items():
        if key not in _TOP_KEYS:
            problems.add(f"{place(key)}: {quoted(key)} is not a setting.{suggestion(key, _TOP_KEYS)}")
        elif key in SETTING_NAMES:
            try:
                Settings(**{key: value})
            except InputError as error:
                problems.add(f"{place(key)}: {error}")
        elif key in _FILE_KEYS:
            _check_text(key, value, place(key), problems)
        elif key != "format":
            _check_section(key, value, place, problems)
    problems.raise_any()
    specs = {}
    for name in schema.MARKET_TABLES:
        section = {key: values[key] for key in _FILE_KEYS if key in values} | values.get(name, {})
        if "layer" in section:
            section["sheet"] = section.pop("layer")
        specs[name] = TableSpec(name=name, **section)
    return Config(Settings(**{key: values[key] for key in SETTING_NAMES if key in values}), specs)


def _check_section(table: str, section: object, place: Place, problems: Problems) -> None:
    if not isinstance(section, dict):
        problems.add(f'{place(table)}: write [{table}] on a line of its own, and file = "..." below it.')
        return
    columns = [column.name for column in schema.TABLES[table]]
    for key, value in section.items():
        if key not in _TABLE_KEYS:
            move = " Move it above the first [section]." if key in _TOP_KEYS else suggestion(key, _TABLE_KEYS)
            problems.add(f"{place(table, key)}: {quoted(key)} is not a setting of [{table}].{move}")
        elif key != "columns":
            _check_text(key, value, place(table, key), problems)
        elif not isinstance(value, dict) or not all(isinstance(header, str) for header in value.values()):
            problems.add(f'{place(table, key)}: columns must look like {{ {columns[0]} = "your header" }}.')
        else:
            for column in value.keys() - set(columns):
                problems.add(
                    f"{place(table, key, column)}: {table} has no column {quoted(column)}."
                    f"{suggestion(column, columns)} It has {', '.join(columns)}."
                )


def _check_text(key: str, value: object, place: str, problems: Problems) -> None:
    if not isinstance(value, str) or not value or "\0" in value:
        problems.add(f"{place}: {key} must be text in quotation marks, not {quoted(value)}.")
    elif key == "decimal" and value not in (".", ","):
        problems.add(f'{place}: decimal must be "." or ",", not {quoted(value)}.')
    elif key == "delimiter" and len(value) != 1:
        problems.add(f'{place}: delimiter must be one character, such as ";" or "\\t".')


def settings_toml(settings: Settings) -> str:
    values = {"format": MARKET_FORMAT} | {name: getattr(settings, name) for name in SETTING_NAMES}
    return "".join(f"{name} = {value!r}\n".replace("'", '"') for name, value in values.items() if value is not None)
