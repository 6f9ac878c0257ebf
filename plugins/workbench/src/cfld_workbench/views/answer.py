"""An answer as the page shows it."""

from typing import Any

from cfld_report.parts import Money, headline, key_figures, percent

from cfld_core import Market, Plan, Result
from cfld_files import Briefing
from cfld_workbench.solving.inquiry import Snapshot
from cfld_workbench.views import wording


def has_plan(result: Result) -> bool:
    """Say whether a result has a plan, which may be to do nothing."""
    return result.profit is not None


def answer_view(briefing: Briefing) -> dict[str, Any]:
    """Return all that is said of a result, without its map."""
    result = briefing.result
    view = {
        "status": result.status,
        "verdict": wording.verdict(briefing.market, result)._asdict(),
        "warnings": result.warnings,
        "hasPlan": has_plan(result),
    }
    if not has_plan(result):
        return view
    return view | {
        "profit": result.profit,
        "headline": headline(briefing),
        "figures": list(figures(briefing).values()),
        "decisions": _decisions(briefing),
        "conditionCosts": {
            cost.setting: wording.condition_cost(briefing.market, cost) for cost in result.condition_costs
        },
    }


def figures(briefing: Briefing) -> dict[str, tuple[str, str]]:
    """Return the figures of the whole plan by their keys, each as its name and its value."""
    evaluation = briefing.priced
    share = f"{percent(evaluation.share_before)} → {percent(evaluation.share_after)}"
    investment = {"investment": ("Investment", "none given")} if briefing.market.settings.horizon is None else {}
    return key_figures(briefing) | investment | {"share": ("Your market share", share)}


def _decisions(briefing: Briefing) -> list[dict[str, Any]]:
    """Return the new stores and then the changes, each from the one that adds most."""
    money = Money.of(briefing.market)
    amounts = _amounts_added(briefing)
    rows = _decision_rows(briefing.market, briefing.result.whole_plan)
    for row in rows:
        amount = amounts[row["id"]]
        row["adds"] = "part of a move" if amount is None else money(amount, signed=True)
    return sorted(rows, key=lambda row: (row["table"] != "site", -(amounts[row["id"]] or 0.0)))


def _amounts_added(briefing: Briefing) -> dict[str, float | None]:
    """Return what the plan loses without each decision. A move's net present value stands at its new store."""
    if briefing.business_case:
        return {place: figures["npv"] for place, figures in briefing.business_case.by_place().items()}
    evaluation = briefing.priced
    return dict(zip(evaluation.whole_plan, (*evaluation.drop_losses, *evaluation.change_losses), strict=True))


def _decision_rows(market: Market, plan: Plan) -> list[dict[str, Any]]:
    closures = closures_of(market)
    rows = [{"id": site, "table": "site", "action": "open", "option": level} for site, level in plan.openings.items()]
    for store, change in plan.changes.items():
        action = "close" if (store, change) in closures else "change"
        rows.append({"id": store, "table": "own", "action": action, "option": change})
    return rows


def closures_of(market: Market) -> set[tuple[str, str]]:
    """Return each store and change by which a store closes."""
    changes = market.changes
    rows = zip(changes.store, changes.ids, changes.attractiveness, strict=True)
    return {(store, change) for store, change, size in rows if size == 0}


def progress_view(market: Market, snapshot: Snapshot) -> dict[str, Any]:
    """Return the state of a running solve. Its plan has no figures yet, since those take a while to work out."""
    progress, plan = snapshot
    view: dict[str, Any] = {"seconds": progress.seconds, "note": progress.note, "decisions": None}
    if not plan or progress.profit is None:  # Every search starts with doing nothing, which is no news.
        return view

    stores = wording.counted(len(plan.openings), "new store")
    if plan.changes:
        stores += f" and {wording.counted(len(plan.changes), 'change')}"
    return view | {
        "decisions": _decision_rows(market, plan),
        "headline": f"Best so far: {stores}, gaining {wording.worth(market, progress.profit)}",
        "gap": wording.headroom(market, progress.profit, progress.bound),
    }
