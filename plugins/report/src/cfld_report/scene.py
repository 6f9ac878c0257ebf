"""The map as plain geometry, so that the page and the pictures draw the same thing."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cfld_core import Evaluation, Market
from cfld_report.wording import amount, percent, signed

WIDTH, MARGIN = 800.0, 36.0
SHARE_COLOURS = ("#e3e9ee", "#b5d6e4", "#74b3d1", "#3885b8", "#14508a")
LABEL_SIZE = 14.0
CROWD, MOST_ZONES = 2_000, 20_000
KM_PER_DEGREE = 111.195
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Symbol:
    """Kinds differ in shape as well as colour, for grey print and colour-blind readers."""

    name: str
    colour: str
    corners: tuple[tuple[float, float], ...]


def _polygon(corners: int, radii: tuple[float, ...], turn: float = 0.0) -> tuple[tuple[float, float], ...]:
    angles = [2 * math.pi * (index + turn) / corners for index in range(corners)]
    return tuple(
        (round(radii[at % len(radii)] * math.sin(angle), 1), round(-radii[at % len(radii)] * math.cos(angle), 1))
        for at, angle in enumerate(angles)
    )


SYMBOLS = {
    "site": Symbol("Site not chosen", "#8b949c", _polygon(4, (5,))),
    "competitor": Symbol("Competitor", "#2b2f33", _polygon(3, (9.5,))),
    "own": Symbol("Own store", "#1a8a4a", _polygon(4, (10,), 0.5)),
    "changed": Symbol("Own store, changed", "#9c36b5", _polygon(6, (11,))),
    "new": Symbol("New store", "#e8590c", _polygon(10, (14, 6.5))),
}


@dataclass(frozen=True)
class Disc:
    x: float
    y: float
    radius: float
    shade: int
    details: str


@dataclass(frozen=True)
class Marker:
    x: float
    y: float
    kind: str
    name: str
    details: str


@dataclass(frozen=True)
class Scene:
    """Coordinates run right and down from the top left, in a box WIDTH wide."""

    height: float
    zones: list[Disc]
    markers: list[Marker]
    marker_scale: float
    labels: list[tuple[float, float, str]]  # centre, baseline, text
    shades: list[tuple[str, str]]  # colour, range of shares
    scale_bar: tuple[float, str]
    caption: str

    @property
    def symbols(self) -> list[Symbol]:
        """Those of the legend."""
        changed = any(marker.kind == "changed" for marker in self.markers)
        return [symbol for kind, symbol in reversed(SYMBOLS.items()) if kind != "changed" or changed]

    @property
    def crowded(self) -> bool:
        """Whether the zones are so many that they should recede behind the stores."""
        return len(self.zones) > CROWD


def build_scene(market: Market, priced: Evaluation) -> Scene | None:
    parts = (market.zones, market.sites, market.competitors, market.own)
    if market.zones.coordinates is None and market.sites.coordinates is None:
        return None
    raw = [np.empty((0, 2)) if part.coordinates is None else part.coordinates for part in parts]
    points, height, per_unit = _project(np.concatenate(raw), market.geographic)
    zones, *facilities = np.split(points, np.cumsum([len(part) for part in raw])[:-1])
    top = float(priced.zone_share_after.max())
    step = next(step for step in (0.002, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2) if step * 5 >= min(top, 1.0))
    markers = _markers(market, priced, facilities)
    scale = min(1.0, max(0.45, 12 / math.sqrt(1 + sum(marker.kind != "site" for marker in markers))))
    length = 10.0 ** math.floor(math.log10(WIDTH / 5 / per_unit))
    length *= max(factor for factor in (1, 2, 5) if factor * length * per_unit <= WIDTH / 4.99)
    caption = "Zones are sized by demand, and coloured by your share of it with the plan in place."
    if len(zones) > MOST_ZONES:
        caption += f" The {MOST_ZONES:,} largest zones are shown."
    if missing := sum(len(part.ids) for part in parts if part.coordinates is None):
        caption += f" Zones, sites and stores without coordinates ({missing:,}) are not shown."
    return Scene(
        height=height,
        zones=_discs(market, priced, zones, step, height),
        markers=markers,
        marker_scale=scale,
        labels=_labels([marker for marker in markers if marker.kind in ("new", "changed")], scale),
        shades=[
            (colour, f"{100 * at * step:.3g}–{100 * (at + 1) * step:.3g}%") for at, colour in enumerate(SHARE_COLOURS)
        ],
        scale_bar=(
            length * per_unit,
            f"{length:,.10g} {'km' if market.geographic else 'unit' if length == 1 else 'units'}",
        ),
        caption=caption,
    )


def _project(points: Floats, geographic: bool) -> tuple[Floats, float, float]:
    """The points in the box, the box's height, and its units per unit of distance."""
    if geographic:
        east = (points[:, 0] - points[0, 0] + 180) % 360 - 180  # in one piece across the date line
        points = KM_PER_DEGREE * np.column_stack([east * math.cos(math.radians(points[:, 1].mean())), points[:, 1]])
    span = np.ptp(points, axis=0)
    per_unit = (WIDTH - 2 * MARGIN) / (span.max() if span.max() > 1e-100 else 1.0)
    height = max(span[1] * per_unit + 2 * MARGIN, WIDTH / 3)
    centred = (points - points.min(axis=0) - span / 2) * (per_unit, -per_unit)
    return (centred + np.array([WIDTH / 2, height / 2])).round(1), round(height + MARGIN / 2), float(per_unit)


def _discs(market: Market, priced: Evaluation, points: Floats, step: float, height: float) -> list[Disc]:
    demand = market.demand[: len(points)]
    shown = np.argsort(-demand, kind="stable")[:MOST_ZONES]  # Small discs go on top of large ones.
    if not len(shown):
        return []
    relative = demand / (demand.max() or 1.0)
    covered = 0.5 if len(shown) > CROWD else 0.22
    largest = min(
        26.0, math.sqrt(covered * (WIDTH - 2 * MARGIN) * height / (math.pi * max(relative[shown].sum(), 1.0)))
    )
    before, after = priced.zone_share_before, priced.zone_share_after
    return [
        Disc(
            x=float(points[at, 0]),
            y=float(points[at, 1]),
            radius=round(max(largest * math.sqrt(relative[at]), 1.0), 1),
            shade=min(int(after[at] / step), len(SHARE_COLOURS) - 1),
            details=f"{market.zones.ids[at]}\nDemand {amount(demand[at])}\n"
            f"Your share {percent(before[at])} → {percent(after[at])}",
        )
        for at in shown.tolist()
    ]


def _markers(market: Market, priced: Evaluation, points: list[Floats]) -> list[Marker]:
    details: dict[tuple[str, str], str] = {
        (store.kind, store.id): f"Demand {amount(store.demand_before)} → {amount(store.demand_after)}"
        for store in priced.stores
    }
    for one in priced.plan:
        details["new", one.site] = f"Level {one.level}\nRevenue {amount(one.revenue)}, cost {amount(one.cost)}"
    for made in priced.changes:
        figures = f"Revenue {signed(made.revenue)}, cost {signed(made.cost)}"
        details["changed", made.store] = f"{made.change}\n{details['own', made.store]}\n{figures}"
    for store, chain in zip(market.competitors.ids, market.competitors.chain, strict=True):
        details["competitor", store] = f"{chain}\n{details['competitor', store]}".lstrip()
    changes, markers = {made.store: made.change for made in priced.changes}, []
    ids = {"site": market.sites.ids, "competitor": market.competitors.ids, "own": market.own.ids}
    for (group, names), placed in zip(ids.items(), points, strict=True):
        for name, (x, y) in zip(names, placed.tolist(), strict=False):
            kind = "new" if group == "site" and ("new", name) in details else group
            kind = "changed" if group == "own" and name in changes else kind
            text = f"{name}\n{SYMBOLS[kind].name}\n{details.get((kind, name), '')}".strip()
            markers.append(Marker(x, y, kind, f"{changes[name]}: {name}" if kind == "changed" else name, text))
    return sorted(markers, key=lambda marker: list(SYMBOLS).index(marker.kind))


def _labels(stores: list[Marker], scale: float) -> list[tuple[float, float, str]]:
    """Names above or below the new and changed stores, wherever one fits without covering another."""
    placed: list[tuple[float, float, str]] = []
    taken = [(store.x, store.y + LABEL_SIZE / 3, 8.0) for store in stores]
    for store in stores if len(stores) <= 40 else []:
        text = " ".join(store.name.split())
        text = text if len(text) <= 24 else text[:23] + "…"
        half = 0.31 * LABEL_SIZE * len(text)
        x = min(max(store.x, half + 2), WIDTH - half - 2)
        for y in (store.y - 16 * scale - 2, store.y + 14 * scale + LABEL_SIZE):
            if all(abs(x - at_x) > half + room or abs(y - at_y) > LABEL_SIZE for at_x, at_y, room in taken):
                placed.append((round(x, 1), round(y, 1), text))
                taken.append((x, y, half))
                break
    return placed
