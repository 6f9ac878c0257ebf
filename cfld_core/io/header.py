"""Finding a table's header row, and which column is which."""

import difflib
import itertools
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cfld_core.errors import InputError, Problems, listing, quoted
from cfld_core.extensions import Cell, Row, Table, TableSpec
from cfld_core.io import schema
from cfld_core.io.delimited import unescape

HEADER_SEARCH_ROWS = 50
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


@dataclass(frozen=True)
class Header:
    line: int
    names: list[str]


def cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return (
            cell
            if cell.isascii() and cell.isalnum()
            else unescape(unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip())
        )
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18:
        return str(int(cell))
    return "" if cell is None else str(cell)


def is_blank(cells: Sequence[Cell]) -> bool:
    return not any(map(cell_text, cells))


def find_header(table: Table, spec: TableSpec, also: Sequence[str] = ()) -> tuple[Header, Iterator[Row]]:
    """The first row with the most known names, below any title; and the rows after it."""
    rows = iter(table.rows)
    top = list(itertools.islice((row for row in rows if not is_blank(row[1])), HEADER_SEARCH_ROWS))
    if not top:
        names = ", ".join(column.name for column in schema.TABLES[spec.name] if column.required)
        raise InputError(f"{table.source} is empty. It needs a header {table.unit} with {names}.")
    known = schema.vocabulary(spec.name) | {schema.fold(name) for name in spec.columns.values()}
    ids = set(also)

    def score(index: int) -> tuple[int, bool]:
        texts = {cell_text(cell) for cell in top[index][1]} - {""}
        matched = len(ids & texts)  # A row of data names one facility; a matrix's header, several.
        return len(known & set(map(schema.fold, texts))) + (matched if matched > 1 else 0), len(texts) > 1

    best = max(range(len(top)), key=score)
    names_found = [cell_text(cell) for cell in top[best][1]]
    while not names_found[-1]:
        names_found.pop()
    return Header(top[best][0], names_found), itertools.chain(top[best + 1 :], rows)


def match_columns(table: Table, spec: TableSpec, header: Header, problems: Problems) -> dict[str, int]:
    """The position of each column that is present."""
    place = f"{table.source}, {table.unit} {header.line}"
    named = {**table.columns, **spec.columns}
    folded = [schema.fold(name) for name in header.names]
    found: dict[str, int] = {}
    # What the user named comes first, so that a synonym cannot take its place.
    columns = sorted(schema.TABLES[spec.name], key=lambda column: column.name not in named)
    for column in columns:
        wanted = named.get(column.name)
        if wanted == "":
            continue
        positions = [at for at, name in enumerate(header.names) if name == wanted]
        for name in [wanted] if wanted else [column.name, *column.synonyms]:
            free = (at for at, text in enumerate(folded) if at not in found.values() and text)
            positions = positions or [at for at in free if folded[at] == schema.fold(name)]
        if len(positions) > 1:
            problems.add(
                f"{place}: {listing([header.names[at] for at in positions])} could each be the column "
                f"{quoted(column.name)}. Rename or remove all but one."
            )
        if positions:
            found[column.name] = positions[0]

    spare = {folded[at]: name for at, name in enumerate(header.names) if at not in found.values() and name}
    for column in columns:
        if column.name not in found and (problem := _missing(column, named.get(column.name), spare, spec, header)):
            problems.add(f"{place}: {problem}")
    return found


def _missing(
    column: schema.Column, wanted: str | None, spare: dict[str, str], spec: TableSpec, header: Header
) -> str | None:
    needed = column.required or bool(wanted)
    if wanted == "" and not needed:
        return None
    names = [wanted] if wanted else [column.name, *column.synonyms]
    close = [
        spare[match]
        for name in names
        if needed or len(name) > 5  # Short words resemble too many others.
        for match in difflib.get_close_matches(schema.fold(name), spare, 1, 0.6 if needed else 0.82)
    ]
    if not (needed or close):
        return None
    guess = f"Did you mean {quoted(close[0])}?" if close else f"The columns are {listing(header.names, 12)}."
    advice = "Rename it"
    if spec.name in schema.MARKET_TABLES:
        example = quoted(close[0] if close else "your header")
        advice += f", or put columns = {{ {column.name} = {example} }} under [{spec.name}] in market.toml"
        advice += "" if needed else f' ({column.name} = "" says that there is none)'
    return f"there is no column {quoted(wanted or column.name)}. {guess} {advice}."
