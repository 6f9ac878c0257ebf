"""A market as its owner describes it. It checks that its parts fit together when it is made."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cfld_core.errors import InputError, check_type, listing, quoted
from cfld_core.model import capacity
from cfld_core.model.arrays import Floats
from cfld_core.model.labelled import in_market_order, is_frame
from cfld_core.model.parts import Levels, Sites, Stores, Zones, frozen_array, repeated
from cfld_core.model.settings import Settings


@dataclass(frozen=True, eq=False, kw_only=True)
class Market:
    """Zones, sites, levels, existing stores and settings.

    `distances` has a row per zone and a column per facility (sites, then competitors, then own stores),
    with `inf` where a facility is unreachable. A data frame goes by its labels, where those are the ids.
    Without it, distances come from the coordinates:
    Euclidean, or in km between (lon, lat) pairs when `geographic` is set.
    """

    zones: Zones
    sites: Sites
    levels: Levels
    competitors: Stores = field(default_factory=Stores)
    own: Stores = field(default_factory=Stores)
    distances: Floats | None = None
    geographic: bool = False
    settings: Settings = field(default_factory=Settings)
    name: str = "market"
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        parts = {"zones": Zones, "sites": Sites, "levels": Levels, "competitors": Stores, "own": Stores}
        for name, kind in parts.items():
            check_type(name, getattr(self, name), kind, f"{kind.__name__} (read_market takes data frames)")
        check_type("settings", self.settings, Settings, "Settings")
        object.__setattr__(self, "competitors", self.competitors._with_default_ids("c"))
        object.__setattr__(self, "own", self.own._with_default_ids("o"))
        capacity.check_market_size(len(self.zones.ids), len(self.facility_ids))
        for name in ("zones", "sites", "levels"):
            if not getattr(self, name).ids:
                raise InputError(f"{name} is empty; a market needs at least one row there.")
        for name in ("zones", "sites", "competitors", "own"):
            self._check_places(name, getattr(self, name))
        self._check_levels()
        if self.distances is not None:
            object.__setattr__(self, "distances", self._checked_distances(self.distances))

    def with_settings(self, **changes: Any) -> Self:
        """The same market with some settings changed."""
        return replace(self, settings=replace(self.settings, **changes))

    @cached_property
    def facility_ids(self) -> tuple[str, ...]:
        return self.sites.ids + self.competitors.ids + self.own.ids

    def levels_at(self, site: int) -> Sequence[int]:
        """The rows of `levels` on offer at the site with this index."""
        rows = self._level_rows
        return rows.get(self.sites.ids[site]) or rows.get(None, [])

    @cached_property
    def _level_rows(self) -> dict[str | None, list[int]]:
        rows: dict[str | None, list[int]] = {}
        for row, site in enumerate(self.levels.site):
            rows.setdefault(site, []).append(row)
        return rows

    def _check_places(self, name: str, part: Zones | Sites | Stores) -> None:
        if twice := repeated(part.ids):
            raise InputError(f"{name}.ids repeats {listing(twice)}.")
        if part.coordinates is None:
            if self.distances is None:
                raise InputError(f"{name} has no coordinates, and the market has no distances. Give one.")
        elif self.geographic and (np.abs(part.coordinates) > (360, 90)).any():
            raise InputError(f"{name}.coordinates are out of range for (lon, lat) pairs.")

    def _check_levels(self) -> None:
        levels = self.levels
        if twice := repeated(zip(levels.ids, levels.site, strict=True)):
            raise InputError(f"levels.ids repeats {listing([level for level, _ in twice])}.")
        if unknown := sorted({site for site in levels.site if site} - set(self.sites.ids)):
            raise InputError(f"levels.site names {listing(unknown)}, which is not among the sites.")
        counts = [len(self.levels_at(site)) for site in range(len(self.sites.ids))]
        capacity.check_count("Sites × levels", sum(counts), capacity.CHOICES, "Offer fewer levels.")
        for site, status, count in zip(self.sites.ids, self.sites.status, counts, strict=True):
            if count == 0 and status != "forbidden":
                raise InputError(f"levels has no row for the site {quoted(site)}, and no general rows.")
        exponent = self.settings.attractiveness_exponent
        if (np.abs(exponent * np.log10(levels.attractiveness[levels.attractiveness > 0])) > 100).any():
            raise InputError(
                f"levels.attractiveness to the power {exponent:g} is outside 1e-100 to 1e100. "
                "Rescale it, or lower attractiveness_exponent."
            )

    def _checked_distances(self, values: ArrayLike) -> Floats:
        if is_frame(values):
            values = in_market_order(values, self.zones.ids, self.facility_ids)
        distances = frozen_array("distances", values)
        shape = (len(self.zones.ids), len(self.facility_ids))
        if distances.shape != shape:
            raise InputError(f"distances needs the shape {shape}, zones × facilities, not {distances.shape}.")
        if not (distances >= 0).all():
            raise InputError("distances must not be negative or NaN. Use inf for an unreachable pair.")
        if twice := repeated(self.facility_ids):
            raise InputError(f"With distances, sites and stores need distinct ids; {listing(twice)} repeat.")
        return distances
