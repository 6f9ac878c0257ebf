"""A result as a workbook. Its sheet "plan" can be read back by `cfld evaluate`."""

import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from cfld_core import InputError, Market, Result, evaluate

MONEY, SHARE = "#,##0.00", "0.00%"
MOST_ZONES = 1_048_575
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]|_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(market: Market, result: Result, path: Path) -> None:
    if len(market.zones.ids) > MOST_ZONES:
        raise InputError(f"A sheet holds at most {MOST_ZONES:,} zones. Save the result as .json or .geojson.")
    priced, book = evaluate(market, result.plan), Workbook(write_only=True)
    saved = result.to_dict()
    summary = {
        "market": market.name,
        **{name: saved[name] for name in ("status", "profit", "bound", "gap", "message", "solver", "seconds")},
        "share before": priced.share_before,
        "share after": priced.share_after,
        "demand taken from own stores": priced.from_own,
        **{name: value for name, value in asdict(market.settings).items() if value is not None},
        "format": saved["format"],
    }
    _add_sheet(
        book,
        "plan",
        {"site": "", "level": "", "revenue": MONEY, "cost": MONEY, "lost if dropped": MONEY},
        ([*asdict(one).values(), loss] for one, loss in zip(priced.plan, priced.drop_losses, strict=True)),
    )
    _add_sheet(
        book, "summary", {"item": "", "value": ""}, [*summary.items(), *(("warning", w) for w in result.warnings)]
    )
    _add_sheet(
        book,
        "stores",
        {"id": "", "kind": "", "demand before": MONEY, "demand after": MONEY},
        (list(asdict(store).values()) for store in priced.stores),
    )
    _add_sheet(
        book,
        "zones",
        {"id": "", "demand": MONEY, "share before": SHARE, "share after": SHARE},
        zip(market.zones.ids, market.zones.demand, priced.zone_share_before, priced.zone_share_after, strict=True),
    )
    content = io.BytesIO()  # so that a full disk is one clean error, not a half-closed archive
    book.save(content)
    path.write_bytes(content.getvalue())


def _add_sheet(book: Workbook, name: str, formats: dict[str, str], rows: Iterable[Sequence[Any]]) -> None:
    sheet: Any = book.create_sheet(name)
    sheet.freeze_panes = "A2"
    for column in range(1, len(formats) + 1):
        sheet.column_dimensions[get_column_letter(column)].width = 30 if column == 1 else 18

    def cell(value: Any, number_format: str = "") -> Any:
        if isinstance(value, str):
            made = WriteOnlyCell(sheet, _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
            made.data_type, made.number_format = "s", "@"  # An id such as =1+1 stays text.
        else:
            made = WriteOnlyCell(sheet, value)
            made.number_format = number_format or "General"
        return made

    header = [cell(title) for title in formats]
    for title in header:
        title.font = Font(bold=True)
    sheet.append(header)
    for row in rows:
        sheet.append(list(map(cell, row, formats.values())))
