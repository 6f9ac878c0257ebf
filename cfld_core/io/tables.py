"""From a table's rows to checked columns of text and numbers."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np

from cfld_core import limits
from cfld_core.arrays import Floats
from cfld_core.errors import SCREENFUL, Problems, quoted
from cfld_core.extensions import Cell, Row, Table, TableSpec
from cfld_core.io import schema
from cfld_core.io.header import Header, cell_text, find_header, is_blank, match_columns
from cfld_core.io.numbers import NumberReader

CHUNK_ROWS, CHUNK_CELLS = 300, 100_000  # So few rows are freed again before the garbage collector wakes.
DEGREES = {"lon": 360.0, "lat": 90.0}


@dataclass
class Columns:
    """A table as read. Rows are numbered from 0 here, and by `lines` for the user."""

    table: Table
    headers: dict[str, str]  # the user's header for each column found
    lines: list[int] = field(default_factory=list)
    texts: dict[str, list[str]] = field(default_factory=dict)
    numbers: dict[str, Floats] = field(default_factory=dict)

    def place(self, row: int, column: str) -> str:
        return cell_place(self.table, self.lines[row], self.headers[column])


def cell_place(table: Table, line: int, header: str) -> str:
    return f"{table.source}, {table.unit} {line}, column {quoted(header)}"


def read_columns(table: Table, spec: TableSpec, problems: Problems) -> Columns:
    header, rows = find_header(table, spec)
    positions = match_columns(table, spec, header, problems)
    _keep_one_coordinate_pair(positions, {**table.columns, **spec.columns}, spec)
    read = Columns(table, {name: header.names[at] for name, at in positions.items()})
    kinds = {column.name: column.kind for column in schema.TABLES[spec.name]}

    def place_in(name: str) -> Callable[[int], str]:
        return lambda row: read.place(row, name)

    readers = {
        name: NumberReader(place_in(name), grouped=name not in DEGREES) for name in positions if kinds[name] != "text"
    }
    read.texts = {name: [] for name in positions if name not in readers}
    for lines, columns in chunks(table, header, rows, limits.TABLE_ROWS, problems):
        read.lines += lines
        for name, at in positions.items():
            if name in readers:
                readers[name].add(columns[at])
            else:
                read.texts[name] += map(cell_text, columns[at])
    marks = {mark for reader in readers.values() for mark in reader.evidence}
    for name, reader in readers.items():
        values = read.numbers[name] = reader.values(problems, spec.decimal, marks, table.point_decimal, spec.name)
        check_range(values, name, place_in(name), problems, signed=kinds[name] == "coordinate")
    return read


def chunks(
    table: Table, header: Header, rows: Iterator[Row], most_rows: int, problems: Problems
) -> Iterator[tuple[Sequence[int], list[Sequence[Cell]]]]:
    """The filled rows, some at a time: their line numbers, and their cells column by column."""
    width, count = len(header.names), 0
    while chunk := list(itertools.islice(rows, min(CHUNK_ROWS, 1 + CHUNK_CELLS // width))):
        count += len(chunk)
        limits.check_limit(f"{table.source}, rows", count, most_rows, "Split the market into regions.")
        cells = _column(chunk, 1)
        if set(map(len, cells)) != {width} or not _first_cells_filled(cells):
            chunk = [(line, _fitted(table, line, row, width, problems)) for line, row in chunk if not is_blank(row)]
            cells = _column(chunk, 1)
        if chunk:
            yield _column(chunk, 0), [_column(cells, at) for at in range(width)]


def _column(rows: Sequence[Sequence[Any]], at: int) -> list[Any]:
    return list(map(itemgetter(at), rows))


def _first_cells_filled(rows: Sequence[Sequence[Cell]]) -> bool:
    return all(map(cell_text, set(_column(rows, 0))))


def _fitted(table: Table, line: int, cells: Sequence[Cell], width: int, problems: Problems) -> Sequence[Cell]:
    # In text, a surplus cell means that the others have shifted. In a sheet it is a note in the margin.
    if table.unit == "line" and not is_blank(cells[width:]):
        problems.add(
            f"{table.source}, line {line}, column {width + 1}: there are {len(cells)} cells under {width} "
            "headers. Put quotation marks around any value that holds the separator."
        )
    return [*cells[:width], *[""] * (width - len(cells))]


def check_range(values: Floats, name: str, place: Callable[[int], str], problems: Problems, *, signed: bool) -> None:
    most = DEGREES.get(name, limits.MAGNITUDE)
    wrong = np.flatnonzero((np.isfinite(values) & (np.abs(values) > most)) | ((values < 0) & (not signed)))
    for row in wrong[:SCREENFUL]:
        if name in DEGREES:
            what = "latitude" if name == "lat" else "longitude"
            cause = f"is not a {what} (±{most:g}). Are lon and lat swapped, or are these projected x and y?"
        elif abs(values[row]) > most:
            cause = f"is past the limit of {most:g}. Use a larger unit."
        else:
            cause = f"is negative, and {name} cannot be. Correct it or remove the row."
        problems.add(f"{place(int(row))}: {values[row]:.10g} {cause}")
    problems.count_more(len(wrong[SCREENFUL:]))


def _keep_one_coordinate_pair(positions: dict[str, int], named: dict[str, str], spec: TableSpec) -> None:
    """Of x, y and lon, lat: the pair that was asked for, else the complete one, else lon, lat."""
    pairs = sorted(
        (("lon", "lat"), ("x", "y")),
        key=lambda pair: (
            [-sum(bool(source.get(name)) for name in pair) for source in (spec.columns, named)]
            + [-sum(name in positions for name in pair)]
        ),
    )
    for name in pairs[1]:
        positions.pop(name, None)
