"""A result as a workbook. Its sheet "plan" has the changes too, and can be read back by `cfld evaluate`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cfld_core import Grid, Market, Sites, Stores, Zones
from cfld_excel.writing import Figure, write_grids
from cfld_files import Briefing

Place = Sequence[float | None]


def write_workbook(briefing: Briefing, path: Path) -> None:
    ours = (replace(grid, header=[name.lower() for name in grid.header]) for grid in _grids(briefing))
    included = (grid for section in briefing.sections for grid in section.grids if grid.rows)
    write_grids([*ours, *_named_apart(included)], path, opens_at="summary")


def _grids(briefing: Briefing) -> Iterator[Grid]:
    market, priced = briefing.market, briefing.priced
    places = {"new": _places(market.sites), "competitor": _places(market.competitors), "own": _places(market.own)}
    plan, changes = briefing.table("plan"), briefing.table("changes")
    total = [
        a if not isinstance(a, int | float) else a + float(b or 0)
        for a, b in zip(plan.total, changes.total, strict=True)
    ]
    ids = {name.casefold() for name in (*market.sites.ids, *market.own.ids)}  # Read back, the total is no store.
    total[0] = next((name for name in ("Total", "Total:", "Grand total") if name.casefold() not in ids), "Sum:")
    decided = [places["new"][one.site] for one in priced.plan] + [places["own"][one.store] for one in priced.changes]
    note = "Note: the summary leads from these figures to the profit, which is net of what your other stores lose."
    note += " It also has warnings." * bool(briefing.warnings) + " Changes are against today." * bool(changes.rows)
    rows = [*plan.rows, *changes.rows]
    yield _placed(market, replace(plan, rows=rows, total=total, note=note if rows else ""), decided)
    yield _summary(briefing, [plan.note, *[changes.note] * bool(changes.rows)])
    stores = _by_id(briefing.table("stores"))
    if priced.chains:
        chains = [""] * len(priced.plan) + list(market.competitors.chain) + [""] * len(market.own.ids)
        stores = _widened(stores, {"chain": "text"}, [[chain] for chain in chains])
    yield _placed(market, stores, [places[one.kind][one.id] for one in priced.stores])
    yield _placed(market, _by_id(briefing.table("zones")), list(_places(market.zones).values()))
    if changes.rows:
        yield replace(changes, header=["store", *changes.header[1:]], note="")
    yield from (_by_id(grid) for grid in map(briefing.table, ("chains", "segments")) if grid.rows)
    yield _placed(market, briefing.table("rejected"), [places["new"][one.site] for one in briefing.misses])


def _summary(briefing: Briefing, notes: Sequence[str]) -> Grid:
    market, priced, saved = briefing.market, briefing.priced, briefing.result.to_dict()
    rows: list[Sequence[Any]] = [
        *(("warning", warning) for warning in briefing.warnings),
        ("market", market.name),
        *((name, text) for name in ("title", "currency", "period") if (text := getattr(market, name))),
        ("verdict", briefing.verdict),
        *((str(step).lower(), _figure(value, "amount")) for step, value in briefing.table("bridge").rows),
        ("share before", _figure(priced.share_before, "share")),
        ("share after", _figure(priced.share_after, "share")),
        ("status", saved["status"]),
        ("bound", _figure(saved["bound"], "amount")),
        *((name, saved[name]) for name in ("gap", "message", "solver")),
        ("seconds", round(saved["seconds"], 3)),
        *briefing.table("settings").rows,
        ("format", saved["format"]),
        *(("note", note) for note in notes),
        *((section.title, text) for section in briefing.sections for text in section.text),
    ]
    return Grid("summary", ["item", "value"], rows)


def _figure(value: Any, kind: str) -> Figure | None:
    return None if value is None else Figure(value, kind)


def _named_apart(grids: Iterator[Grid]) -> Iterator[Grid]:
    """From the result's own sheets and from each other, as when two sweeps are included."""
    taken = {"plan", "summary", "stores", "zones", "changes", "chains", "segments", "rejected"}
    for grid in grids:
        names = (f"{grid.title[:27]} {count}" if count > 1 else grid.title for count in range(1, len(taken) + 2))
        taken.add(name := next(name for name in names if name not in taken))
        yield replace(grid, title=name)


def _by_id(grid: Grid) -> Grid:
    """Without its note, so that a program can read the sheet."""
    return replace(grid, header=["id", *grid.header[1:]], note="")


def _places(part: Zones | Sites | Stores) -> dict[str, Place]:
    points = [(None, None)] * len(part.ids) if part.coordinates is None else part.coordinates.tolist()
    return dict(zip(part.ids, points, strict=True))


def _placed(market: Market, grid: Grid, places: Sequence[Place]) -> Grid:
    if all(place[0] is None for place in places):
        return grid
    return _widened(grid, dict.fromkeys(("lon", "lat") if market.geographic else ("x", "y"), "number"), places)


def _widened(grid: Grid, columns: dict[str, str], cells: Sequence[Sequence[Any]]) -> Grid:
    return replace(
        grid,
        header=[*grid.header, *columns],
        kinds=[*grid.kinds, *columns.values()],
        rows=[[*row, *more] for row, more in zip(grid.rows, cells, strict=True)],
        total=[*grid.total, *[None] * len(columns)] if grid.total else (),
    )
