"""A result as one GeoJSON layer, whose features are told apart by the property `kind`."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import shapely.affinity

from cfld_core import Market, Sites, Stores, Zones
from cfld_files import Briefing

_PLANE = 'LOCAL_CS["x and y of the market",UNIT["unknown",1]]'


def write_geojson(briefing: Briefing, path: Path) -> None:
    market, saved = briefing.market, briefing.result.to_dict()
    collection = {
        "type": "FeatureCollection",
        "name": market.name,
        # GeoJSON means longitude and latitude unless it says otherwise. GDAL and QGIS read this member.
        **({} if market.geographic else {"crs": {"type": "name", "properties": {"name": _PLANE}}}),
        "cfld": {name: value for name, value in saved.items() if name != "plan"},
        "features": list(_features(briefing)),
    }
    path.write_text(json.dumps(collection, allow_nan=False), encoding="utf-8")


def _features(briefing: Briefing) -> Iterator[dict[str, Any]]:
    market, priced = briefing.market, briefing.priced
    for row, (zone, outline) in enumerate(zip(market.zones.ids, _outlines(market), strict=True)):
        before, after = priced.zone_share_before[row], priced.zone_share_after[row]
        shares = {"share_before": before, "share_after": after, "share_change": after - before}
        feature = _feature(market, market.zones, row, kind="zone", name=zone, demand=market.demand[row], **shares)
        if outline and (point := feature["geometry"]):  # That is where its distances are measured from.
            feature["properties"] |= zip(
                ("lon", "lat") if market.geographic else "xy", point["coordinates"], strict=True
            )
        yield feature | {"geometry": outline or feature["geometry"]}
    demands: dict[tuple[str, str], dict[str, float]] = {
        (s.kind, s.id): {"demand_before": s.demand_before, "demand_after": s.demand_after} for s in priced.stores
    }
    for row, (store, chain) in enumerate(zip(market.competitors.ids, market.competitors.chain, strict=True)):
        sales = demands["competitor", store]
        yield _feature(
            market,
            market.competitors,
            row,
            kind="competitor",
            name=store,
            **sales,
            **({"chain": chain} if chain else {}),
        )
    changed = {
        one.store: {"change": one.change, "site": one.store, "level": one.change}
        | {"revenue": one.revenue, "cost": one.cost, "lost_if_dropped": loss}
        for one, loss in zip(priced.changes, priced.change_losses, strict=True)
    }
    for row, store in enumerate(market.own.ids):
        yield _feature(
            market, market.own, row, kind="own", name=store, **demands["own", store], **changed.get(store, {})
        )
    opened = {
        one.site: {"level": one.level, "revenue": one.revenue, "cost": one.cost, "lost_if_dropped": loss}
        for one, loss in zip(priced.plan, priced.drop_losses, strict=True)
    }
    rejected = {one.site: {"kind": "site", "lost_if_opened": one.loss} for one in briefing.misses}
    for row, site in enumerate(market.sites.ids):
        details = {"kind": "new", **opened[site], **demands["new", site]} if site in opened else rejected[site]
        yield _feature(market, market.sites, row, name=site, site=site, **{"level": None, **details})


def _outlines(market: Market) -> list[Any]:
    """As GeoJSON wants them: anticlockwise, and within ±180."""
    shapes = shapely.from_wkb(market.zones.shapes or [None] * len(market.zones.ids), on_invalid="ignore")
    for row, (west, _, east, _) in enumerate(shapely.bounds(shapes).tolist() if market.geographic else ()):
        if west < -180 or east > 180:
            shapes[row] = _cut(shapes[row])
    return [shape and shape.__geo_interface__ for shape in shapely.orient_polygons(shapes)]


def _cut(shape: Any) -> Any:
    valid, parts = shapely.make_valid(shape, method="structure", keep_collapsed=False), []
    for turn in (-360, 0, 360):
        inside = shapely.affinity.translate(valid, turn) & shapely.box(-180, -90, 180, 90)
        parts += [part for part in shapely.get_parts(inside) if part.area]
    return shapely.MultiPolygon(parts)


def _feature(market: Market, part: Zones | Sites | Stores, row: int, **properties: Any) -> dict[str, Any]:
    point = None
    if part.coordinates is not None:
        x, y = part.coordinates[row].tolist()
        if market.geographic and abs(x) > 180:  # Markets may count from 0 to 360.
            x -= math.copysign(360, x)
        point = {"type": "Point", "coordinates": [x, y]}
    return {"type": "Feature", "geometry": point, "properties": properties}
