"""An explanation as a part of a report."""

from typing import Any

from cfld_core import Grid, Market
from cfld_explain import views
from cfld_explain.explanation import Explanation, Reversal
from cfld_files import Miss, Section

_WHY_LESS = "That can lose less than merely dropping the store, since others may take its place."


def section(market: Market, found: Explanation) -> Section:
    """For a `Briefing` of the same market and plan. Its rejected sites then get these figures."""
    result, (chosen, rejected) = found.result, views.ranked(found)
    profit, ranges = result.profit or 0.0, not all(one.proven for one in chosen)
    rows: list[list[Any]] = [
        [
            one.id,
            one.at_level,
            *([one.loss_low, one.loss_high] if ranges else [one.loss, _part(one, profit)]),
            one.reason or views.moves(one.opens, one.closes) or "nothing",
        ]
        for one in chosen
    ]
    figures = ["Lost without it, at least", "At most"] if ranges else ["Lost without it", "Of profit"]
    kinds = ["text", "text", "amount", "amount" if ranges else "share", "text"]
    others: list[list[Any]] = [
        [
            f"No. {rank}" + " (not proven)" * (not one.proven),
            one.profit,
            max(profit - one.profit, 0.0),
            views.moves(one.opens, one.closes),
        ]
        for rank, one in enumerate(found.alternatives, start=2)
    ]
    proof = "Each figure is proven." if found.complete else "The search stopped early, so not every figure is proven."
    return Section(
        title="Why these sites",
        text=[f"Each chosen site was ruled out in turn, and all the rest planned afresh. {_WHY_LESS} {proof}"],
        grids=[
            Grid("chosen sites", ["Chosen site", "Level", *figures, "Instead"], rows, kinds=kinds),
            Grid(
                "next best plans",
                ["Next best plan", "Profit", "Less by", "Differs by"],
                others,
                kinds=["text", "amount", "amount", "text"],
            ),
        ],
        warnings=result.warnings,
        basis=Section.basis_of(market),
        plan={one.site: one.level for one in result.plan} | {one.store: one.change for one in result.changes},
        misses=list(map(_miss, rejected)),
    )


def _part(one: Reversal, profit: float) -> float | None:
    return None if one.loss is None or profit <= 0 else one.loss / profit


def _miss(one: Reversal) -> Miss:
    alike = {name: getattr(one, name) for name in ("loss", "proven", "opens", "closes", "reason")}
    return Miss(site=one.id, level=one.at_level, **alike)
