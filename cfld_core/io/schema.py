"""The tables of a market, their columns, and the other names that people give those."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "amount", "coordinate"]  # an amount is a number that is never negative
    synonyms: tuple[str, ...] = ()  # the most telling first
    required: bool = True


def _place(*id_synonyms: str) -> tuple[Column, ...]:
    return (
        Column("id", "text", (*id_synonyms, "code", "name")),
        Column("x", "coordinate", ("easting", "xcoord"), required=False),
        Column("y", "coordinate", ("northing", "ycoord"), required=False),
        Column("lon", "coordinate", ("longitude", "lng", "long"), required=False),
        Column("lat", "coordinate", ("latitude",), required=False),
    )


_ATTRACTIVENESS = Column("attractiveness", "amount", ("attraction", "size"))
_STORES = (*_place("store_id", "store"), _ATTRACTIVENESS)

TABLES: dict[str, tuple[Column, ...]] = {
    "zones": (*_place("zone_id", "zone"), Column("demand", "amount", ("buying_power", "population", "pop"))),
    "sites": (
        *_place("site_id", "site"),
        Column("fixed_cost", "amount", ("fixed_costs", "opening_cost", "cost"), required=False),
        Column("status", "text", required=False),
    ),
    "levels": (
        Column("id", "text", ("level_id", "level", "name")),
        _ATTRACTIVENESS,
        Column("cost", "amount", ("costs", "level_cost")),
        Column("site", "text", ("site_id",), required=False),
    ),
    "competitors": _STORES,
    "own": _STORES,
    "distances": (
        Column("zone", "text", ("zone_id", "origin", "from")),
        Column("facility", "text", ("facility_id", "store", "site", "destination", "to")),
        Column("distance", "amount", ("dist",)),
    ),
    "plan": (Column("site", "text", ("site_id",)), Column("level", "text", ("level_id",))),
    "settings": (Column("setting", "text", ("name", "key")), Column("value", "text")),
}
REQUIRED_TABLES = ("zones", "sites", "levels")
MARKET_TABLES = (*REQUIRED_TABLES, "competitors", "own", "distances")


def fold(header: object) -> str:
    """A header without case, spacing, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKC", str(header)[:200]).casefold()
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", text)


def vocabulary(table: str) -> set[str]:
    return {fold(name) for column in TABLES[table] for name in (column.name, *column.synonyms)}
