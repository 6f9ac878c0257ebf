"""The search over all years together.

The solver first gets them as one instance, which proves a small roll-out at once. Where that takes longer, a search by
prices takes over. If that search gives up, the instance of all years gets the time that is left.
"""

import math
from dataclasses import replace

from cfld_rollout.schedule import Decision, evaluate_schedule
from cfld_rollout.search.offer import Offer
from cfld_rollout.search.prices.pricing import Pricing
from cfld_rollout.search.rounds import Solved, solve_in_rounds
from cfld_rollout.search.solves import Solves
from cfld_rollout.search.staging import Staging
from cfld_rollout.years import Years

TASK = "Planning all years"
# The first try lasts for the longer of so many seconds, and so many passes. A pass is a solve of each year.
FIRST_SECONDS = 2.0
FIRST_PASSES = 5
MOST_FIRST_SHARE = 1 / 3  # of the time left. If the first try needs more, prices would come too late.


def plan_all_years(
    years: Years, offer: Offer, staging: Staging, solves: Solves, start: list[Decision] | None
) -> Solved:
    """Return the best decisions and the lowest bound. `start` is the schedule of planning one year at a time."""
    deadline = solves.deadline(1.0)
    first_seconds = max(FIRST_SECONDS, FIRST_PASSES * years.last * solves.median_seconds)
    if years.last == 1 or first_seconds > MOST_FIRST_SHARE * solves.seconds_left:
        return solve_in_rounds(staging, offer, solves, TASK, deadline)

    best = solve_in_rounds(staging, offer, solves, TASK, solves.deadline_in(first_seconds))
    if best.result.status not in ("feasible", "no_solution") or best.result.interrupted or solves.is_over:
        return best
    if start is not None:
        start_schedule, _ = evaluate_schedule(years, start)
        best = _merged(best, Solved(replace(best.result, profit=start_schedule.npv), start))

    pricing = Pricing(years, offer, solves, best)
    pricing.run()
    priced = replace(
        best.result,
        profit=None if pricing.incumbent.decisions is None else pricing.incumbent.npv,
        bound=pricing.bound if math.isfinite(pricing.bound) else None,
        interrupted=solves.should_stop(),
    )
    best = _merged(best, Solved(priced, pricing.incumbent.decisions))
    if solves.is_over or pricing.is_proven:
        return best
    return _merged(best, solve_in_rounds(staging, offer, solves, TASK, deadline))


def _merged(earlier: Solved, later: Solved) -> Solved:
    """Return the later answer, with the better decisions and the lower bound of the two."""
    with_plan = [solved for solved in (earlier, later) if solved.result.profit is not None]
    best = max(with_plan, key=lambda solved: solved.result.profit or 0.0, default=later)
    bounds = [solved.result.bound for solved in (earlier, later) if solved.result.bound is not None]
    result = replace(later.result, profit=best.result.profit, bound=min(bounds, default=None))
    return Solved(result, best.decisions)
