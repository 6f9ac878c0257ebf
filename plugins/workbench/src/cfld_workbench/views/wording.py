"""What is proven of a plan, and how two plans differ in profit, in plain words."""

import math
from typing import NamedTuple

from cfld_report.parts import Money, per_period, percent, round_up

from cfld_core import ConditionCost, Market, Result
from cfld_workbench.solving.answers import Range


class Verdict(NamedTuple):
    """What is known of an answer."""

    tone: str  # "proven", "doubt" or "failed"
    title: str
    text: str


def counted(count: int, noun: str) -> str:
    """Return "1 store" or "2 stores"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def worth(market: Market, profit: float) -> str:
    """Write an amount of profit in the measure that the page leads with: the net present value, if there is one."""
    factor = market.settings.annuity_factor
    if factor is None:
        return f"{Money.of(market)(profit)}{per_period(market)}"
    return f"{Money.of(market)(factor * profit)} of net present value"


def most_worth(market: Market, profit: float, beside: float = 0.0) -> str:
    """Write a bound as `worth` does, but rounded up, and no finer than the profit `beside` it needs."""
    factor = market.settings.annuity_factor or 1.0
    return worth(market, round_up(factor * profit, beside=factor * beside) / factor)


def headroom(market: Market, profit: float, bound: float | None) -> str:
    """Say how much better than an unproven plan another one can be."""
    if bound is None:
        return "How much better another plan may be is not known."
    room = max(bound - profit, 0.0)
    gap = f" (a gap of {_gap(room / abs(profit))})" if profit else ""
    return f"Another plan may beat it by at most {most_worth(market, room, profit)}{gap}."


def _gap(share: float) -> str:
    """Write a gap, which rounding must not make smaller."""
    return percent(math.ceil(1000 * share) / 1000) if share > 0.001 else "0.1% or less"


def verdict(market: Market, result: Result) -> Verdict:
    """Say what is known of a result."""
    if result.status == "infeasible":
        return Verdict("failed", "No plan is possible", result.message.removeprefix("No plan is feasible. "))
    if result.status == "error":
        return Verdict("failed", "The solver failed", f"{result.message} Nothing else is lost.")
    if result.status == "unavailable":
        return Verdict("failed", "No solver can take this scenario", result.message)
    if result.profit is None:
        return Verdict("doubt", "Stopped before a plan was found", "There may be one, or none.")
    if result.status != "optimal":
        title = "Stopped, not proven best" if result.interrupted else "Not proven best"
        return Verdict("doubt", title, headroom(market, result.profit, result.bound))

    room = (result.bound or 0.0) - result.profit
    if not result.gap or room <= 0:
        return Verdict("proven", "Proven best", "No other plan in this scenario earns more.")
    most = most_worth(market, room, result.profit)
    return Verdict("proven", "Proven best", f"No other plan beats it by more than {most}.")


class Loss(NamedTuple):
    """How much less the best plan of a second scenario earns than that of a first."""

    direction: int  # 1 for a loss, −1 for a gain, and 0 where no difference is shown
    amount: str
    is_proven: bool


def loss(market: Market, first: Result, second: Result) -> Loss | None:
    """Return what is known of the loss, or None if a result has no plan."""
    first_range = Range.of(first)
    second_range = Range.of(second)
    if first_range is None or second_range is None:
        return None
    least = first_range.low - second_range.high
    most = first_range.high - second_range.low
    direction = (least > 0) - (most < 0)
    if first.status == second.status == "optimal":
        if first.whole_plan == second.whole_plan and math.isclose(first_range.low, second_range.low, rel_tol=1e-9):
            return Loss(0, "", is_proven=True)
        if direction:
            return Loss(direction, worth(market, abs(first_range.low - second_range.low)), is_proven=True)
        largest = max(-least, most)
        return Loss(0, f"at most {most_worth(market, largest, first_range.low)}" if largest else "", is_proven=True)

    nearest, farthest = sorted((abs(least), abs(most)))
    if direction and math.isfinite(farthest):
        return Loss(direction, f"at least {worth(market, nearest)}, and at most {most_worth(market, farthest)}", False)
    if direction:
        return Loss(direction, f"at least {worth(market, nearest)}", is_proven=False)
    return Loss(0, f"at most {most_worth(market, farthest)}" if math.isfinite(farthest) else "", is_proven=False)


def pin_cost(market: Market, free: Result, pinned: Result) -> str:
    """Say what pins cost against the free optimum, in a few words."""
    if pinned.status == "infeasible":
        return "Leaves no possible plan"
    if free.status == "infeasible":
        return "Without pins, no plan is possible"
    lost = loss(market, free, pinned)
    if lost is None or not (lost.amount or lost.is_proven):
        return "The cost is not known: the search did not finish"
    if not lost.amount:
        return "Costs nothing"
    verb = {1: "Costs", -1: "Gains", 0: "Makes a difference of"}[lost.direction]
    return f"{verb} {lost.amount}"


def condition_cost(market: Market, cost: ConditionCost) -> str:
    """Say what the best plan would gain without one condition on sales, in a few words."""
    if cost.proven:
        return f"Costs {worth(market, cost.low)}" if cost.low > 0 else "Costs nothing"
    limits = [f"at least {worth(market, cost.low)}"] if cost.low > 0 else []
    if cost.high is not None:
        limits.append(f"at most {most_worth(market, cost.high)}")
    return f"Costs {', and '.join(limits)}" if limits else "The cost is not known: the search did not finish"
