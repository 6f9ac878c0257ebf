"""Writing a market as a folder that reads back as the same market."""

import itertools
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from cfld_core.model.market import Market
from cfld_core.model.parts import Sites, Stores, Zones
from cfld_files.formats.delimited import write_csv
from cfld_files.markets.config import settings_toml
from cfld_files.paths import new_folder


def write_market(market: Market, folder: Path) -> None:
    """Write `market` to a folder that is absent or empty."""
    levels = market.levels
    tables: dict[str, dict[str, Iterable[object]]] = {
        "zones": _placed(market, market.zones) | {"demand": market.zones.demand.tolist()},
        "sites": _placed(market, market.sites)
        | {"fixed_cost": market.sites.fixed_cost.tolist(), "status": market.sites.status},
        "levels": {
            "id": levels.ids,
            "attractiveness": levels.attractiveness.tolist(),
            "cost": levels.cost.tolist(),
        },
    }
    if any(levels.site):
        tables["levels"]["site"] = levels.site
    for name, stores in (("competitors", market.competitors), ("own", market.own)):
        if stores.ids:
            tables[name] = _placed(market, stores) | {"attractiveness": stores.attractiveness.tolist()}
    with new_folder(folder) as scratch:
        (scratch / "market.toml").write_text(settings_toml(market.settings), encoding="utf-8")
        for name, columns in tables.items():
            _write(scratch / f"{name}.csv", columns)
        if market.distances is not None:
            rows = (
                (zone, market.facility_ids[at], float(row[at]))
                for zone, row in zip(market.zones.ids, market.distances, strict=True)
                for at in np.flatnonzero(np.isfinite(row))
            )
            write_csv(scratch / "distances.csv", itertools.chain([("zone", "facility", "distance")], rows))


def _placed(market: Market, part: Zones | Sites | Stores) -> dict[str, Iterable[object]]:
    columns: dict[str, Iterable[object]] = {"id": part.ids}
    if part.coordinates is not None:
        columns |= zip(("lon", "lat") if market.geographic else ("x", "y"), part.coordinates.T.tolist(), strict=True)
    return columns


def _write(path: Path, columns: Mapping[str, Iterable[object]]) -> None:
    write_csv(path, [list(columns), *zip(*columns.values(), strict=True)])
