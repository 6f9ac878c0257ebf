"""Solving a staged instance, round after round until its finished plan meets the conditions on sales.

Each plan that breaks a condition gives rows that shut it out, and no plan that meets them. So every round's bound holds
for the whole problem. A market without conditions takes one round.
"""

from dataclasses import replace
from typing import NamedTuple

from cfld_core import Result
from cfld_rollout.schedule import Decision
from cfld_rollout.search.offer import Offer
from cfld_rollout.search.solves import Choices, Solves
from cfld_rollout.search.staging import Staging

# A proof is wasted on a plan that breaks a condition. So the gap narrows only once a round's plan meets them.
LOOSE_GAPS = (0.05, 0.01)


class Solved(NamedTuple):
    """The answer for a staged instance. The result's profit is the objective of the decisions."""

    result: Result
    decisions: list[Decision] | None  # None without a plan


def solve_in_rounds(
    staging: Staging, offer: Offer, solves: Solves, task: str, deadline: float, gap: float | None = None
) -> Solved:
    """Return the best decisions that are found until the deadline. The offer keeps the new rows.

    The gap is that of the request, unless one is given.
    """
    wanted_gap = solves.request.gap if gap is None else gap
    gaps = [loose for loose in LOOSE_GAPS if loose > wanted_gap and offer.has_conditions] + [wanted_gap]
    valid_plans: list[Choices] = []
    bounds: list[float] = []
    while True:
        instance = staging.instance()
        run = solves.solve(instance, task, gaps[0], deadline)
        if run.result.bound is not None:
            bounds.append(run.result.bound)
        valid_plans += [plan for plan in run.plans if offer.accepts(staging.finished_plan(plan))]

        is_valid = bool(run.plans) and run.plans[0] in valid_plans
        is_finished = is_valid and len(gaps) == 1
        is_cut_short = solves.should_stop() or solves.seconds >= deadline
        if is_finished or is_cut_short or run.result.status not in ("optimal", "feasible"):
            break
        if is_valid:
            del gaps[0]

    best = max(valid_plans, key=instance.profit, default=None)
    result = replace(
        run.result, profit=None if best is None else instance.profit(best), bound=min(bounds, default=None)
    )
    if not is_finished and result.status in ("optimal", "feasible"):
        result = _cut_short(result)
    return Solved(result, None if best is None else staging.decisions(best))


def _cut_short(result: Result) -> Result:
    """Return the result of rounds that ended early. What the last round has proven is not enough."""
    reason = "interrupted" if result.interrupted else "time limit"
    if result.profit is None:
        message = f"Stopped without a schedule that meets the conditions on sales: {reason}."
        return replace(result, status="no_solution", message=message)
    return replace(result, status="feasible", message=f"Not proven best. Stopped: {reason}.")
