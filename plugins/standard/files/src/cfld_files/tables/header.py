"""Finding a table's header row, below any title."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cfld_core.errors import InputError
from cfld_core.extensions import Cell, Row, Table, TableSpec, Unreadable
from cfld_files.tables import schema
from cfld_files.tables.cells import cell_text, is_blank
from cfld_files.tables.numbers import is_number

HEADER_SEARCH_ROWS = 50


@dataclass(frozen=True)
class Header:
    line: int
    names: list[str]
    sample: Sequence[Sequence[Cell]]  # the first rows below it

    @classmethod
    def of(cls, line: int, cells: Sequence[Cell], below: Sequence[Row]) -> "Header":
        for cell in cells:
            if isinstance(cell, Unreadable):
                raise InputError(cell)
        names = [cell_text(cell) for cell in cells]
        # A last column without a name is one only if it is filled all the way down, as with a count of the rows.
        filled = bool(below) and all(len(row) == len(cells) and cell_text(row[-1]) for _, row in below)
        while names and not names[-1] and not filled:
            names.pop()
        return cls(line, names, [cells for _, cells in below])

    def values(self, at: int) -> list[str]:
        """The sample of one column."""
        return [cell_text(cells[at]) if at < len(cells) else "" for cells in self.sample]

    def holds_numbers(self, at: int) -> bool:
        filled = list(filter(None, self.values(at)))
        return 2 * sum(map(is_number, filled)) >= max(len(filled), 1)

    def label(self, at: int) -> str:
        """What the user, and the settings, can call a column, even one without a header."""
        return self.names[at] or f"column {at + 1}"


def top_rows(table: Table, spec: TableSpec) -> tuple[list[Row], Iterator[Row]]:
    """The first filled rows, among which the header must be; and the rest."""
    rows = iter(table.rows)
    top = list(itertools.islice((row for row in rows if not is_blank(row[1])), HEADER_SEARCH_ROWS))
    if not top:
        needed = [column for column in schema.columns_of(spec) if column.required]
        names = ", ".join(schema.names(column)[schema.is_segment_demand(column)] for column in needed)
        raise InputError(f"{table.source} is empty. It needs a header {table.unit} with {names}.")
    return top, rows


def find_header(table: Table, spec: TableSpec) -> tuple[Header, Iterator[Row]]:
    """The first row with the most known names; and the rows after it."""
    top, rest = top_rows(table, spec)
    known = schema.vocabulary(spec) | {schema.fold(name) for name in spec.columns.values() if name}

    def names_in(cells: Sequence[Cell]) -> int:
        return len(known & {schema.fold(text) for text in map(cell_text, cells[:500]) if text})

    def score(index: int) -> tuple[int, bool]:
        cells = top[index][1]
        names = names_in(cells)
        if names == 1 and index and _has_number(cells):  # A store whose type is "store" makes no header.
            names = 0
        return names, len(set(map(cell_text, cells)) - {""}) > 1

    best = max(range(len(top)), key=score)
    line, cells = top[best]
    # A header of two rows: "Location" above "x" and "y", beside names that span both.
    for upper in (best, best - 1):
        if 0 <= upper < len(top) - 1 and top[upper + 1][0] == top[upper][0] + 1:
            pairs = list(itertools.zip_longest(top[upper][1], top[upper + 1][1]))
            joined = [low if names_in([low]) or not cell_text(high) else high for high, low in pairs]
            gaps = any(cell_text(low) and not cell_text(high) for high, low in pairs)
            if gaps and names_in(joined) > names_in(cells) and not _has_number(top[upper + 1][1]):
                best, line, cells = upper + 1, top[upper + 1][0], joined
                break
    return Header.of(line, cells, top[best + 1 :]), itertools.chain(top[best + 1 :], rest)


def _has_number(cells: Sequence[Cell]) -> bool:
    return any(is_number(cell_text(cell)) for cell in cells[:500])
