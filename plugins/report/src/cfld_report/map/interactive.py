"""The map for the page. Bokeh draws it, pans it and zooms it; map.js ties it to the buttons and the figures."""

from typing import Any
from urllib.parse import urlsplit

import numpy as np
from bokeh.embed import json_item
from bokeh.events import MouseLeave, MouseMove, Pinch, PinchStart, Tap
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    MultiPolygons,
    PanTool,
    Plot,
    Range1d,
    Scatter,
    WheelZoomTool,
    WMTSTileSource,
)
from bokeh.resources import Resources
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D

from cfld_files import Briefing
from cfld_report.map.areas import Areas
from cfld_report.map.labels import MOST_LABELS
from cfld_report.map.picture import MARKERS
from cfld_report.map.places import Symbol
from cfld_report.map.projection import RADIUS
from cfld_report.map.scales import Scale, trade_scale
from cfld_report.map.scene import Scene
from cfld_report.rounding import Money

STEPS = 2e6  # across the map, for the corners of areas
FLOWS, FLOWS_EACH = 60_000, 8  # in all; or for each area, if that is more
MOST_FLOWS = 15_000_000  # to be worked out. A zone has at most 1/t stores with a share of t.


def library() -> str:
    """BokehJS, from the installed package."""
    return "\n".join(Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw)


def base_map_credit(briefing: Briefing) -> str:
    return briefing.base_map and (briefing.base_map_credit or f"Base map: {urlsplit(briefing.base_map).hostname}")


def outline(symbol: Symbol) -> str:
    """As the points of an SVG polygon, for the legend."""
    marker = MarkerStyle(MARKERS[symbol.shape])
    corners = (marker.get_transform() + Affine2D().scale(20, -20)).transform_path(marker.get_path()).to_polygons()[0]
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in np.asarray(corners) * min(1.0, 0.25 + symbol.size / 22))


def page_data(briefing: Briefing, scene: Scene) -> dict[str, Any]:
    """All that map.js needs. Users' words stand only outside the plot, where Bokeh never sees them."""
    areas, symbols, money = scene.areas, scene.symbols, Money.of(briefing.market)
    merged = areas is not None and len(areas) < len(areas.of_zone)
    arrays, threshold = _arrays(briefing, scene, areas) if areas else ({}, 0.0)
    return {
        "plot": json_item(_plot(briefing, scene, arrays)),
        "box": scene.box,
        "heart": scene.heart,
        "step": (scene.box[2] - scene.box[0]) / STEPS,
        "radius": RADIUS if scene.project.geographic else None,
        "stretch": scene.project.stretch,
        "mostLabels": MOST_LABELS,
        "layer": scene.first_layer,
        "scales": {name: _scale(layer.scale) for name, layer in scene.layers.items()}
        | {"trade": _scale(trade_scale())},
        "threshold": threshold,
        "salesUnit": money.sales(0).removesuffix("0"),
        "zones": [] if not areas else _counted(areas) if merged else briefing.market.zones.ids,
        "symbols": [{"name": one.name, "size": one.size, "decision": one.decision} for one in symbols],
        "places": [
            [
                one.name,
                symbols.index(one.symbol),
                *np.round(one.point or (), 1).tolist(),
                one.store,
                one.number,
                one.label,
                one.token if one.number else "",
                one.facts,
                one.story,
            ]
            for one in scene.places
        ],
    }


def _counted(areas: Areas) -> list[str]:
    return [f"{count:,} zone{'s' * (count > 1)}" for count in np.bincount(areas.of_zone).tolist()]


def _scale(scale: Scale) -> dict[str, Any]:
    return {"title": scale.title, "breaks": scale.breaks, "colours": scale.colours, "labels": scale.labels}


def _arrays(briefing: Briefing, scene: Scene, areas: Areas) -> tuple[dict[str, Any], float]:
    """Flat ones, which Bokeh packs tightly; and the least share of a zone that counts in a trade area."""
    x, y = ((areas.corners - scene.box[:2]) * (STEPS / (scene.box[2] - scene.box[0]))).round().astype(np.int32).T
    starts = {"rings": areas.ring_starts, "polygons": areas.polygon_starts, "areas": areas.area_starts}
    today, after = scene.layers["today"].values, scene.layers[scene.first_layer].values
    store, area, share, threshold = _trade_areas(briefing, scene, areas)
    first = np.searchsorted(store, np.arange(len(briefing.priced.stores) + 1))
    return {
        **{name: np.diff(steps, prepend=np.int32(0)) for name, steps in (("x", x), ("y", y))},
        **{name: values.astype(np.int32) for name, values in (starts | {"flows": first, "flowArea": area}).items()},
        **{
            name: values.astype(np.float32)
            for name, values in (("today", today), ("after", after), ("flowShare", share))
        },
        **{f"{name}Class": layer.scale.classes(layer.values) for name, layer in scene.layers.items()},
        "demand": scene.demand,
    }, threshold


def _trade_areas(briefing: Briefing, scene: Scene, areas: Areas) -> tuple[Any, Any, Any, float]:
    """By store: the areas, and its share of each with the plan. A store that closes has those of today."""
    usable = [one for one in trade_scale().breaks if one >= min(len(areas.of_zone) / MOST_FLOWS, 0.5)]
    zone, store, before, after = briefing.flows(usable[0])
    closes = np.array([not one.demand_after for one in briefing.priced.stores], dtype=bool)
    pairs, pair = np.unique(store * len(areas) + areas.of_zone[zone], return_inverse=True)
    store_of, area = np.divmod(pairs, len(areas))
    share = np.bincount(pair, np.where(closes[store], before, after), len(pairs)) / scene.demand[area]
    most = max(FLOWS, FLOWS_EACH * len(areas))
    threshold = next(one for one in usable if np.count_nonzero(share >= one) <= most)
    kept = share >= threshold
    return store_of[kept], area[kept], share[kept], threshold


def _plot(briefing: Briefing, scene: Scene, arrays: dict[str, Any]) -> Plot:
    """The zones' source is filled in the browser."""
    west, south, east, north = scene.box
    plot = Plot(
        x_range=Range1d(start=west, end=east),
        y_range=Range1d(start=south, end=north),
        sizing_mode="stretch_both",
        toolbar_location=None,
        min_border=0,
        outline_line_color=None,
        lod_threshold=None if not scene.areas or len(scene.areas) < 4000 else 4000,
        lod_timeout=250,
        tags=[arrays],
    )
    if briefing.base_map:
        plot.add_tile(WMTSTileSource(url=briefing.base_map))
    glyph = MultiPolygons(
        xs="xs", ys="ys", fill_color="fill", line_color=None, fill_alpha=0.65 if briefing.base_map else 1.0
    )
    plot.add_glyph(ColumnDataSource({"xs": [], "ys": [], "fill": []}), glyph, name="zones")
    for at, symbol in enumerate(scene.symbols):
        x, y = np.array([one.point for one in scene.places if one.symbol is symbol]).T
        look: dict[str, Any] = {
            "marker": symbol.shape,
            "size": symbol.size,
            "fill_color": symbol.fill,
            "line_color": symbol.line,
        }
        marks = Scatter(x="x", y="y", angle=np.pi / 4 * (symbol.shape == "plus"), **look)
        plot.add_glyph(ColumnDataSource({"x": x, "y": y}), marks, name=f"symbol {at}")
    pan, wheel = PanTool(), WheelZoomTool(maintain_focus=False, zoom_on_axis=False)
    plot.add_tools(pan, wheel)
    plot.toolbar.active_drag, plot.toolbar.active_scroll = pan, wheel
    for event in (Tap, MouseMove, MouseLeave, PinchStart, Pinch):
        plot.js_on_event(event, CustomJS(code=f"cfldMap.{event.event_name}(cb_obj)"))
    for prop, model in (("start", plot.x_range), ("end", plot.y_range), ("inner_width", plot), ("inner_height", plot)):
        model.js_on_change(prop, CustomJS(code="cfldMap.moved()"))
    return plot
