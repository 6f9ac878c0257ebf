"""The page of a roll-out: one HTML file that needs nothing else."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from cfld_report import parts
from jinja2 import Environment, PackageLoader, StrictUndefined

from cfld_core import Market, Result, __version__
from cfld_files import Briefing, Section
from cfld_rollout.answer import Rollout
from cfld_rollout.budgets import Budgets
from cfld_rollout.schedule import Schedule
from cfld_rollout.showing import tables, wording
from cfld_rollout.years import Years, result_in

MOST_STILL_MAPS = 6  # They are the latest of the years in which something is done.


class _Bar(NamedTuple):
    """One row of the timeline. Its bar runs from its year to the end."""

    name: str
    action: str
    year: int
    kind: str  # "opening", "change", "closure" or "rival"
    investment: float | None = None


def render(market: Market, found: Rollout, sections: Sequence[Section], base_map: str, base_map_credit: str) -> str:
    """Return the HTML of the report."""
    schedule = tables.required_schedule(found)
    years = Years(market, Budgets(found.budgets, found.carry_over))
    yearly = [
        Briefing(years.market_in(year), result_in(years, schedule.plan(year), year), (), base_map, base_map_credit)
        for year in years.budgets.years
    ]
    # Other commands have worked their sections out for today's market.
    today = Briefing(market, Result(solver=found.solver, status="feasible", profit=0.0, plan=yearly[-1].result.plan))
    money = parts.Money.of(market)
    bars = _timeline(market, schedule)
    template = _environment().get_template("rollout.html")
    return template.render(
        title=market.title.strip() or f"Roll-out for {market.name}",
        headline=_headline(schedule, bars, money),
        found=found,
        schedule=schedule,
        money=money,
        npv_note=wording.npv_note(market),
        verdict=_verdict(found),
        proof=_proof(found, money),
        bars=bars,
        late_replacements=list(wording.late_replacements(market, schedule)),
        comparison=wording.comparison(found, money),
        summary=tables.summary(market, found) if wording.differs_from_year_by_year(found) else None,
        side_by_side=tables.side_by_side(found),
        years=tables.years(schedule),
        cash_flow=tables.cash_flow(market, schedule),
        chart=tables.chart(found, schedule),
        assumptions=tables.assumptions(market, found),
        map=_map_by_year(yearly, bars) if parts.can_be_mapped(market) else None,
        base_map=base_map,
        sections=[parts.section_markup(today, section) for section in sections],
        version=__version__,
    )


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("cfld_rollout.showing"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.globals["parts"] = parts
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _timeline(market: Market, schedule: Schedule) -> list[_Bar]:
    """Return the decisions, and then the stores that rivals open meanwhile."""
    changes = market.changes
    sizes = dict(zip(zip(changes.store, changes.ids, strict=True), changes.attractiveness, strict=True))
    bars = []
    for decision in schedule.decisions:
        kind = "opening"
        if decision.kind == "store":
            kind = "change" if sizes[decision.id, decision.option] else "closure"
        bars.append(_Bar(decision.id, wording.action(decision), decision.year, kind, decision.investment))

    announced = zip(market.competitors.opens.tolist(), market.competitors.ids, strict=True)
    for year, store in sorted(announced):
        if 1 <= year <= len(schedule.years):
            bars.append(_Bar(store, "a rival opens", year, "rival"))
    return bars


def _headline(schedule: Schedule, bars: Sequence[_Bar], money: parts.Money) -> str:
    if not schedule.decisions:
        return "Open no new store"
    kinds = [bar.kind for bar in bars]
    opened = kinds.count("opening")
    action = f"Open {wording.counted(opened, 'new store')}" if opened else "Open no new store"
    own_verbs = {"close": kinds.count("closure"), "change": kinds.count("change")}
    at_own_stores = [f"{verb} {count:,}" for verb, count in own_verbs.items() if count]
    if at_own_stores:
        joint = ", " if len(at_own_stores) > 1 else " and "
        action += f"{joint}{' and '.join(at_own_stores)} of your own"
    last_year = schedule.decisions[-1].year
    when = "in year 1" if last_year == 1 else f"within {last_year} years"
    return f"{action} {when}, for a net present value of {money(schedule.npv)}"


def _verdict(found: Rollout) -> str:
    if found.status != "optimal":
        return "Not proven best."
    percent = max(math.ceil(1e4 * (found.gap or 0.0)), 1) / 100  # rounded up to the digits shown
    return f"Proven best to within {percent:,.6g}%, over all years together."


def _proof(found: Rollout, money: parts.Money) -> str:
    if found.bound is None or found.npv is None:
        return found.message
    if not found.gap and found.status == "optimal":
        return "Under the assumptions below, no other schedule is worth more."
    most = money(parts.round_up(found.bound - found.npv, beside=found.npv))
    return f"Under the assumptions below, no other schedule beats this one by more than {most} of net present value."


def _map_by_year(yearly: Sequence[Briefing], bars: Sequence[_Bar]) -> dict[str, Any]:
    """Return the map's markup and data, and still pictures for paper."""
    market_map = parts.MarketMap(yearly[-1])
    # What a rejected site would earn in one year says nothing about a schedule, so the overlays are brief.
    overlays = [market_map.overlay(briefing, alike=yearly, brief=True) for briefing in yearly]
    eventful_years = sorted({bar.year for bar in bars}) or [len(yearly)]
    pictures = {year: market_map.picture(yearly[year - 1], alike=yearly) for year in eventful_years[-MOST_STILL_MAPS:]}
    return {
        "markup": market_map.markup(),
        "data": {"ground": market_map.ground(), "overlays": overlays},
        "pictures": pictures,
    }
