"""The map as plain geometry, so that the page and the pictures draw the same thing."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from cfld_files import Briefing
from cfld_report.map import can_be_mapped
from cfld_report.map.areas import Areas, build_areas
from cfld_report.map.places import Place, Symbol, build_places
from cfld_report.map.projection import Floats, Projection
from cfld_report.map.scales import Scale, change_scale, share_scale

Box = tuple[float, float, float, float]  # west, south, east and north, in the units of the map
STRAYS = 0.02  # the share of zones, on each side, that the first view may leave out


@dataclass(frozen=True)
class Layer:
    name: str  # on its button
    scale: Scale
    values: Floats  # per area


@dataclass(frozen=True)
class Scene:
    project: Projection
    box: Box
    heart: Box  # the same without far-flung places, where those would dwarf the rest
    areas: Areas | None
    demand: Floats  # per area
    layers: dict[str, Layer]  # today, after and change; none without areas, and only the first without decisions
    places: list[Place]  # those with a point
    note: str

    @property
    def symbols(self) -> list[Symbol]:
        """Those in use, from the bottom of the pile to its top."""
        return list(dict.fromkeys(place.symbol for place in self.places))

    @property
    def decisions(self) -> list[Place]:
        return sorted((place for place in self.places if place.number), key=lambda place: place.number)

    @property
    def aspect(self) -> float:
        """Height over width."""
        west, south, east, north = self.box
        return (north - south) / (east - west)

    @property
    def first_layer(self) -> str:
        return "after" if "after" in self.layers else "today"


def symbol_scale(count: int, pixels: float) -> float:
    """The factor on the size of symbols where so many share a view of this area. map.js does the same."""
    return min(1.3, max(0.45, math.sqrt(pixels / 3000 / max(count, 1))))


_SCENES: WeakKeyDictionary[Briefing, Scene | None] = WeakKeyDictionary()


def scene_of(briefing: Briefing) -> Scene | None:
    """Built once for the page and all pictures, since simplifying the outlines takes most of their time."""
    if briefing not in _SCENES:
        _SCENES[briefing] = _build_scene(briefing)
    return _SCENES[briefing]


def _build_scene(briefing: Briefing) -> Scene | None:
    market, priced = briefing.market, briefing.priced
    parts = (market.zones, market.sites, market.competitors, market.own)
    if not can_be_mapped(market):
        return None
    everywhere = np.concatenate([part.coordinates for part in parts if part.coordinates is not None])
    project = Projection.around(everywhere, market.geographic)
    areas = build_areas(market.zones, project, float(np.ptp(project(everywhere), axis=0).max()))
    places = [one for one in build_places(briefing, project) if one.point]
    notes, layers, demand = [areas.note] if areas else [], {}, np.zeros(0)
    if missing := sum(len(part.ids) for part in parts if part.coordinates is None):
        notes.append(f"Zones, sites and stores without coordinates ({missing:,}) are not shown.")
    if areas:
        demand = np.bincount(areas.of_zone, market.demand).astype(np.float64)
        weight = np.where(demand[areas.of_zone] > 0, market.demand, 1.0)
        before, after = (
            np.bincount(areas.of_zone, weight * share) / np.bincount(areas.of_zone, weight)
            for share in (priced.zone_share_before, priced.zone_share_after)
        )
        layers = _layers(before, after, acts=bool(priced.plan or priced.changes))
    # A rival far outside is no reason to show the market small.
    framed = [place.point for place in places if not areas or not place.symbol.rival]
    points = np.concatenate([np.array(framed).reshape(-1, 2), areas.corners if areas else np.zeros((0, 2))])
    box = _box(points)
    heart = _heart(box, points, project(market.zones.coordinates)) if market.zones.coordinates is not None else box
    return Scene(project, box, heart, areas, demand, layers, places, " ".join(filter(None, notes)))


def _layers(before: Floats, after: Floats, *, acts: bool) -> dict[str, Layer]:
    """Today and after share their classes, so that a colour means the same in both."""
    both = np.concatenate([before, after])
    layers = {"today": Layer("Today", share_scale("Your share of each zone today", both), before)}
    if acts:
        layers["after"] = Layer("With the plan", share_scale("Your share of each zone with the plan", both), after)
        title = "Change in your share, in percentage points"
        layers["change"] = Layer("Change", change_scale(title, after - before), after - before)
    return layers


def _heart(box: Box, points: Floats, zones: Floats) -> Box:
    low, high = np.quantile(zones, [STRAYS, 1 - STRAYS], axis=0)
    inner = points[(np.abs(points - (low + high) / 2) <= 0.75 * (high - low).max()).all(axis=1)]
    heart = _box(inner) if len(zones) * STRAYS >= 1 and len(inner) else box
    return heart if heart[2] - heart[0] < 0.7 * (box[2] - box[0]) else box


def _box(points: Floats) -> Box:
    """Around the points, with a margin, and neither very flat nor very tall."""
    low, high = points.min(axis=0), points.max(axis=0)
    longest = float((high - low).max()) or 1000.0
    half = np.maximum(high - low + 0.07 * longest, (0.85 * longest, 0.45 * longest)) / 2
    (west, south), (east, north) = ((low + high) / 2 - half).tolist(), ((low + high) / 2 + half).tolist()
    return west, south, east, north
