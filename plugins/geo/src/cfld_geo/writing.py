"""A result as one GeoJSON layer of points, told apart by the property `kind`."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cfld_core import InputError, Market, Result, Sites, Stores, Zones, evaluate

_PLANE = 'LOCAL_CS["x and y of the market",UNIT["unknown",1]]'


def check_market(market: Market) -> None:
    if market.sites.coordinates is None:
        raise InputError("GeoJSON needs coordinates, and the sites have none. Add them, or choose another format.")


def write_geojson(market: Market, result: Result, path: Path) -> None:
    saved = result.to_dict()
    collection = {
        "type": "FeatureCollection",
        "name": market.name,
        # GeoJSON means longitude and latitude unless it says otherwise. GDAL and QGIS read this member.
        **({} if market.geographic else {"crs": {"type": "name", "properties": {"name": _PLANE}}}),
        "cfld": {name: value for name, value in saved.items() if name != "plan"},
        "features": list(_features(market, result)),
    }
    path.write_text(json.dumps(collection, allow_nan=False), encoding="utf-8")


def _features(market: Market, result: Result) -> Iterator[dict[str, Any]]:
    priced = evaluate(market, result.plan)
    for row, zone in enumerate(market.zones.ids):
        shares = {"share_before": priced.zone_share_before[row], "share_after": priced.zone_share_after[row]}
        yield _feature(market, market.zones, row, kind="zone", name=zone, demand=market.demand[row], **shares)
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
    for row, site in enumerate(market.sites.ids):
        details = {"kind": "new", **opened[site], **demands["new", site]} if site in opened else {"kind": "site"}
        yield _feature(market, market.sites, row, name=site, site=site, **{"level": None, **details})


def _feature(market: Market, part: Zones | Sites | Stores, row: int, **properties: Any) -> dict[str, Any]:
    point = None
    if part.coordinates is not None:
        x, y = part.coordinates[row].tolist()
        if market.geographic and abs(x) > 180:  # Markets may count from 0 to 360.
            x -= math.copysign(360, x)
        point = {"type": "Point", "coordinates": [x, y]}
    return {"type": "Feature", "geometry": point, "properties": properties}
