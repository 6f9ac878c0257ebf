"""Tables as the sheets of a workbook."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range

from cfld_core import Grid, InputError, Tables

MOST_ROWS = 1_048_576 - 4  # less the header, the total and a note
WIDEST, SAMPLED_ROWS = 70, 200
FORMATS = {
    "amount": "#,##0",
    "signed": "+#,##0;-#,##0;0",
    "share": "0.0%",
    "signed share": "+0.0%;-0.0%;0.0%",
}


def write_tables(tables: Tables, path: Path) -> None:
    write_grids([tables.data, *(grid for grid in tables.views if grid is not tables.data)], path)


def write_grids(grids: Iterable[Grid], path: Path, opens_at: str = "") -> None:
    content = io.BytesIO()  # so that a full disk is one clean error, not a half-closed archive
    with Workbook(content, {"in_memory": True}) as book:
        for grid in grids:
            if len(grid.rows) > MOST_ROWS:
                raise InputError(f"A sheet holds at most {MOST_ROWS:,} {grid.title}. Save them in another format.")
            name = re.sub(r"[][:*?/\\'\x00-\x1f]", " ", grid.title)[:31].strip()  # what Excel allows
            sheet = book.add_worksheet("" if name.lower() in map(str.lower, book.sheetnames) else name)
            _fill(book, sheet, grid)
            if sheet.name == opens_at:
                sheet.activate()
    path.write_bytes(content.getvalue())


class Figure(float):
    """A number with a kind of its own, in a column of mixed ones."""

    kind: str

    def __new__(cls, value: float, kind: str) -> "Figure":
        figure = super().__new__(cls, value)
        figure.kind = kind
        return figure


def _fill(book: Any, sheet: Any, grid: Grid) -> None:
    kinds = grid.kinds or ["number"] * len(grid.header)
    for column, kind in enumerate(kinds):
        follows_figures = column > 0 and kind == "text" != kinds[column - 1]
        _fill_column(book, sheet, grid, column, kind, {"valign": "top", "indent": int(follows_figures)})
    for line, row in enumerate(grid.rows[:SAMPLED_ROWS], start=1):  # Not every program fits a row to wrapped text.
        if (longest := max((len(cell) for cell in row if isinstance(cell, str)), default=0)) > WIDEST:
            sheet.set_row(line, min(400, 15 * (1 + longest // (WIDEST - 8))))
    if grid.note:
        _write_text(sheet, len(grid.rows) + 2 + bool(grid.total), 0, grid.note, book.add_format({"num_format": "@"}))
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _fill_column(book: Any, sheet: Any, grid: Grid, column: int, kind: str, look: dict[str, Any]) -> None:
    title, cells, last = grid.header[column], [row[column] for row in grid.rows], len(grid.rows)
    total = grid.total[column] if grid.total else None
    largest = max((abs(cell) for cell in (*cells, total) if isinstance(cell, int | float)), default=0.0)
    longest = max((len(cell) for cell in cells[:SAMPLED_ROWS] if isinstance(cell, str)), default=0)
    sheet.set_column(column, column, min(WIDEST, 3 + max(10, len(title), len(f"{largest:,.0f}"), longest)))
    look |= {"align": "left" if kind == "text" or (longest and not grid.kinds) else "right"}
    as_text, wrapped = (book.add_format(look | {"num_format": "@", "text_wrap": wrap}) for wrap in (False, True))
    look |= {"num_format": "0.00000" if title in ("lon", "lat") else _number_format(kind, largest)}
    as_number = book.add_format(look)
    _write_text(sheet, 0, column, title, book.add_format(look | {"bold": True, "bottom": 1}))
    for line, cell in enumerate(cells, start=1):
        if isinstance(cell, str):
            _write_text(sheet, line, column, cell, wrapped if len(cell) > WIDEST else as_text)
        elif isinstance(cell, Figure):
            own = {"num_format": _number_format(cell.kind, abs(cell))}
            sheet.write_number(line, column, cell, book.add_format(look | own))
        elif cell is not None:
            sheet.write_number(line, column, float(cell), as_number)
    if grid.total and last:
        bold = book.add_format(look | {"bold": True, "top": 1})
        if isinstance(total, int | float):
            sheet.write_formula(last + 1, column, f"=SUM({xl_range(1, column, last, column)})", bold, total)
        else:
            _write_text(sheet, last + 1, column, total or "", bold)


def _number_format(kind: str, largest: float) -> str:
    """Small amounts keep their decimals."""
    shown = FORMATS.get(kind, "General")
    if kind in ("amount", "signed") and largest < 10_000:
        return "General" if 0 < largest < 1 else shown.replace("##0", "##0.00")
    return shown


def _write_text(sheet: Any, line: int, column: int, text: str, style: Any) -> None:
    """An id such as =1+1 stays text."""
    if text.startswith("<r>"):  # Older XlsxWriters take that for their own XML.
        sheet.write_rich_string(line, column, text[0], text[1], text[2:], style)
    elif text:
        sheet.write_string(line, column, text, style)
    else:
        sheet.write_blank(line, column, None, style)
