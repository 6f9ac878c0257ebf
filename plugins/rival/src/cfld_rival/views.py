"""A rivalry as tables, and as a part of a report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from cfld_console.output import amount
from cfld_core import Grid, Market, Tables
from cfld_files import Section
from cfld_rival.rivalry import Rivalry


def options(found: Rivalry) -> dict[str, str]:
    result = found.result
    return {one.site: one.level for one in result.plan} | {one.store: one.change for one in result.changes}


def harm(found: Rivalry) -> float | None:
    after, before = found.result.profit, found.profit_unopposed
    return None if after is None or before is None else before - after


def tables(found: Rivalry, shown: Callable[[float | None], str | float | None] = amount) -> Tables:
    sides = {"Expecting it": found, "Ignoring it": found.ignoring} if found.ignoring else {"Your plan": found}
    plans = list(map(options, sides.values()))
    places = dict.fromkeys(place for plan in plans for place in plan)
    figures = [
        ["Profit if no rival comes", *(shown(one.profit_unopposed) for one in sides.values())],
        ["Lost to the reply", *(shown(harm(one)) for one in sides.values())],
        ["Profit after the reply", *(shown(one.result.profit) for one in sides.values())],
    ]
    replies = dict.fromkeys(site for one in sides.values() for site in one.reply)
    return Tables(
        data=Grid("plan", ["site", "level"], list(plans[0].items())),
        views=[
            Grid("profit", ["", *sides], figures, found.result.message),
            Grid(
                "stores", ["You open or change", *sides], [[at, *(one.get(at, "-") for one in plans)] for at in places]
            ),
            Grid("reply", ["The rival opens", *sides], [[at, *_marks(at, list(sides.values()))] for at in replies]),
        ],
    )


def _marks(site: str, sides: Sequence[Rivalry]) -> list[str]:
    return ["yes" if site in one.reply else "-" for one in sides]


def section(market: Market, found: Rivalry) -> Section:
    """For a `Briefing` of the same market, and of the plan that was given or that ignores the rival."""
    before, ignoring = found.profit_unopposed or 0.0, found.ignoring
    differs = ignoring is not None and options(ignoring) != options(found)
    profit, stores, reply = tables(found if differs else replace(found, ignoring=None), lambda value: value).views
    text = (
        f"Suppose that a rival sees the plan, and then opens up to {found.stores:,} store{'s' * (found.stores != 1)} "
        f"of attractiveness {found.attractiveness:,.10g} where that harms you most, even next door to yours."
    )
    if differs:
        text += " This report's plan ignores the rival. One that expects it stands beside it below."
    elif before > 0:
        text += f" That takes {(harm(found) or 0.0) / before:.0%} of the profit."
    if found.result.status == "optimal":
        within = max(math.ceil(1e4 * (found.result.gap or 0.0)), 1) / 1e4
        claim = "no plan earns more after the reply" if ignoring else "no reply does more harm"
        text += f" It is proven that {claim}, to within {within:.2%}."
    if differs and ignoring and ignoring.result.status != "optimal":
        text += " The reply to the plan that ignores the rival is not proven the most harmful."
    kinds = ["text", *["amount"] * len(profit.header[1:])]
    return Section(
        title="If a rival replies",
        text=[text],
        grids=[
            replace(profit, title="rival profit", header=["Plan", *profit.header[1:]], kinds=kinds),
            *[replace(stores, title="rival plans")] * differs,
            replace(reply, title="rival reply"),
        ],
        warnings=found.result.warnings,
        basis=Section.basis_of(market),
        plan=options(ignoring or found),
    )
