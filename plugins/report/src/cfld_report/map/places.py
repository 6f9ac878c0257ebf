"""The stores and sites on the map: how each looks, and what is said of it when it is picked."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from cfld_core import Market, Sites, Stores
from cfld_files import Briefing
from cfld_report.map.projection import Projection
from cfld_report.rounding import Money, percent
from cfld_report.wording import closed_stores, near_miss, short


@dataclass(frozen=True)
class Symbol:
    """Kinds differ in shape as well as colour, for grey print and colour-blind readers."""

    name: str
    shape: str  # as Bokeh calls it
    fill: str
    line: str
    size: float  # in pixels
    decision: bool = False
    rival: bool = False


SITE = Symbol("Site not chosen", "diamond", "#ffffff", "#4a545d", 10)
OWN = Symbol("Your store", "square", "#1c2126", "#ffffff", 10)
CHANGED = Symbol("Your store, changed", "hex", "#ffd43b", "#1c2126", 17, decision=True)
CLOSED = Symbol("Your store, closed", "plus", "#c2185b", "#ffffff", 19, decision=True)
NEW = Symbol("New store", "star", "#ff7a1a", "#3b1a00", 23, decision=True)
_CHAINS = (
    ("triangle", "#8a8f94"),
    ("inverted_triangle", "#a3927b"),
    ("circle", "#94859f"),
    ("square", "#88a08c"),
    ("hex", "#b08f8f"),
)


@dataclass(frozen=True)
class Place:
    name: str
    symbol: Symbol
    point: tuple[float, float] | None
    facts: list[tuple[str, str]]
    store: int | None = None  # its place among the priced stores
    number: int = 0  # of a decision, as in the report's tables
    label: str = ""
    story: str = ""

    @property
    def token(self) -> str:
        """What stands for it where its label has no room: its number, unless that is hardly shorter."""
        return self.label if len(self.label) <= 8 else f"#{self.number}"


def build_places(briefing: Briefing, project: Projection) -> list[Place]:
    """From the bottom of the pile to its top."""
    market, money = briefing.market, Money.of(briefing.market)
    sites = _points(market.sites, project)
    rejected = [
        Place(one.site, SITE, sites[one.site], [], story=near_miss(one, rank, briefing.priced.profit, money))
        for rank, one in enumerate(briefing.misses, start=1)
    ]
    existing = list(_existing(briefing, project, money))
    stores = {one.site: at for at, one in enumerate(briefing.priced.plan)}
    rows: Sequence[Any] = briefing.table("plan", ranked=True).rows
    new = [
        Place(site, NEW, sites[site], _facts(money, *figures), stores[site], number, short(site))
        for number, (site, *figures) in enumerate(rows, start=1)
    ]
    rivals = len(market.competitors.ids)
    return [*existing[:rivals], *rejected, *sorted(existing[rivals:], key=lambda one: one.number), *new]


def _facts(money: Money, level: str, sales: float, *amounts: float) -> list[tuple[str, str]]:
    names = ("Margin earned", "Cost", "Lost if dropped")
    return [("Level", level), ("Sales", money.sales(sales)), *zip(names, map(money, amounts), strict=True)]


def _existing(briefing: Briefing, project: Projection, money: Money) -> Iterator[Place]:
    market, priced = briefing.market, briefing.priced
    points = {"competitor": _points(market.competitors, project), "own": _points(market.own, project)}
    symbols, chains = _chain_symbols(market), dict(zip(market.competitors.ids, market.competitors.chain, strict=True))
    changes = {one.store: at for at, one in enumerate(priced.changes)}
    closed = closed_stores(briefing)
    for at, store in list(enumerate(priced.stores))[len(priced.plan) :]:
        before, after, point = store.demand_before, store.demand_after, points[store.kind][store.id]
        facts = [("Sales today", money.sales(before)), ("With the plan", money.sales(after))]
        facts += [("Change", percent(after / before - 1, signed=True))] if before > 1e-300 else []
        if store.kind == "competitor":
            chain = chains[store.id]
            yield Place(store.id, symbols[chain], point, [("Chain", chain)] * bool(chain) + facts, at)
        elif store.id not in changes:
            yield Place(store.id, OWN, point, facts, at)
        else:
            made, loss = priced.changes[changes[store.id]], priced.change_losses[changes[store.id]]
            facts = [("Decision", made.change), *facts, ("Cost", money(made.cost, signed=True))]
            symbol, number = CLOSED if store.id in closed else CHANGED, len(priced.plan) + changes[store.id] + 1
            label = f"{short(store.id)} ({short(made.change, 14)})"
            yield Place(store.id, symbol, point, [*facts, ("Lost if not made", money(loss))], at, number, label)


def _chain_symbols(market: Market) -> dict[str, Symbol]:
    """The chains with most stores get a look of their own, all of them muted."""
    counts = Counter(market.competitors.chain)
    named = [chain for chain, _ in counts.most_common() if chain][: len(_CHAINS)]
    rest = Symbol(
        "Other rivals" if named else "Rival", "circle", "#b9bec3" if named else "#8a8f94", "#ffffff", 7, rival=True
    )
    looks = {
        chain: Symbol(f"Rival: {short(chain)}", shape, fill, "#ffffff", 9 if "triangle" in shape else 7.5, rival=True)
        for chain, (shape, fill) in zip(named, _CHAINS, strict=False)
    }
    return {chain: looks.get(chain, rest) for chain in counts}


def _points(part: Sites | Stores, project: Projection) -> dict[str, tuple[float, float] | None]:
    if part.coordinates is None:
        return dict.fromkeys(part.ids)
    return {name: (x, y) for name, (x, y) in zip(part.ids, project(part.coordinates).tolist(), strict=True)}
