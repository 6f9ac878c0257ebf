"""A result as a workbook. Its sheet "plan" has the changes too, and can be read back by `cfld evaluate`."""

import io
import json
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

from cfld_core import InputError, Market, Result, Tables, evaluate

MONEY, SHARE = "#,##0.00", "0.00%"
MOST_ZONES = 1_048_575


def write_workbook(market: Market, result: Result, path: Path) -> None:
    if len(market.zones.ids) > MOST_ZONES:
        raise InputError(f"A sheet holds at most {MOST_ZONES:,} zones. Save the result as .json or .geojson.")
    content = io.BytesIO()  # so that a full disk is one clean error, not a half-closed archive
    priced, book = evaluate(market, result.plan), Workbook(content, {"in_memory": True})
    saved = result.to_dict()
    summary = {
        "market": market.name,
        **{name: saved[name] for name in ("status", "profit", "bound", "gap", "message", "solver", "seconds")},
        "share before": priced.share_before,
        "share after": priced.share_after,
        "demand taken from own stores": priced.from_own,
        **dict(_flat(market.settings.to_dict())),
        "format": saved["format"],
    }
    changes = [
        [one.store, one.change, one.revenue, one.cost, loss]
        for one, loss in zip(priced.changes, priced.change_losses, strict=True)
    ]
    _add_sheet(
        book,
        "plan",
        {"site": "", "level": "", "revenue": MONEY, "cost": MONEY, "lost if dropped": MONEY}.items(),
        [*([*asdict(one).values(), loss] for one, loss in zip(priced.plan, priced.drop_losses, strict=True)), *changes],
    )
    _add_sheet(
        book,
        "summary",
        {"item": "", "value": ""}.items(),
        [*summary.items(), *(("warning", w) for w in result.warnings)],
    )
    _add_sheet(
        book,
        "stores",
        {"id": "", "kind": "", "demand before": MONEY, "demand after": MONEY}.items(),
        (list(asdict(store).values()) for store in priced.stores),
    )
    _add_sheet(
        book,
        "zones",
        {"id": "", "demand": MONEY, "share before": SHARE, "share after": SHARE}.items(),
        zip(market.zones.ids, market.demand, priced.zone_share_before, priced.zone_share_after, strict=True),
    )
    if changes:
        columns = {"store": "", "change": "", "revenue": MONEY, "cost": MONEY, "lost if not made": MONEY}
        _add_sheet(book, "changes", columns.items(), changes)
    for name, shares in (("chains", priced.chains), ("segments", priced.segments)):
        if shares:
            columns = {
                "id": "",
                "demand before": MONEY,
                "demand after": MONEY,
                "share before": SHARE,
                "share after": SHARE,
            }
            _add_sheet(book, name, columns.items(), map(astuple, shares))
    book.close()
    path.write_bytes(content.getvalue())


def _flat(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Settings under dotted names, as a settings sheet has them."""
    if isinstance(value, list) and isinstance(value[0], str):
        yield name, json.dumps(value, ensure_ascii=False)
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, start=1):
            yield from _flat(item, f"{name}.{key}" if name else str(key))
    else:
        yield name, value


def write_tables(tables: Tables, path: Path) -> None:
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        for grid in (tables.data, *tables.views):
            name = re.sub(r"[][:*?/\\']", " ", grid.title)[:31].strip()  # what Excel allows
            taken = name.lower() in map(str.lower, book.sheetnames)
            notes = [[], [grid.note]] if grid.note else []
            _add_sheet(book, "" if taken else name, [(title, "") for title in grid.header], [*grid.rows, *notes])
    path.write_bytes(content.getvalue())


def _add_sheet(book: Any, name: str, formats: Collection[tuple[str, str]], rows: Iterable[Sequence[Any]]) -> None:
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    bold = book.add_format({"bold": True})
    for column, (title, number_format) in enumerate(formats):
        sheet.write_string(0, column, title, bold)
        sheet.set_column(column, column, 18 if column else 30, book.add_format({"num_format": number_format}))
    as_text = book.add_format({"num_format": "@"})
    for line, row in enumerate(rows, start=1):
        for column, value in enumerate(row):
            if isinstance(value, str) and value.startswith("<r>"):  # Older XlsxWriters take that for their own XML.
                sheet.write_rich_string(line, column, value[0], value[1], value[2:], as_text)
            elif isinstance(value, str):
                sheet.write_string(line, column, value, as_text)  # An id such as =1+1 stays text.
            elif value is not None:
                sheet.write_number(line, column, float(value))
