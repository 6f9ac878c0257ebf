"""A first plan that spends the limits on the stores that earn most for what they use.

A greedy pass would spend a budget on the first sites that it visits. Here each choice is charged for the share of the
limits that it uses. The charge starts so high that no store pays, and falls with each pass.
"""

import numpy as np

from cfld_lifted_bb.plans.incumbent import local_search_pass
from cfld_lifted_bb.plans.local_search import Moves, evaluate_moves
from cfld_lifted_bb.problem.problem import Problem
from cfld_lifted_bb.runtime.arrays import Doubles, Indices
from cfld_lifted_bb.runtime.thread_pool import StopFlag

N_PASSES = 12
CHARGE_DECAY = 0.7  # per pass


def thrifty_plan(problem: Problem, stop_flag: StopFlag) -> Indices:
    """Return a plan that has only the stores that pay best. It may break a limit that demands stores."""
    share = _shares_of_limits(problem)
    merit = np.divide(_gains_alone(problem), share, out=np.zeros_like(share), where=share > 0)
    site_merit = np.maximum.reduceat(merit, problem.first_choice)
    by_merit = np.argsort(-site_merit, kind="stable")
    no_neighbours = np.zeros((problem.n_sites, 0), dtype=np.int64)

    plan = problem.first_choice
    charge = site_merit.max()
    for _ in range(N_PASSES):
        charge *= CHARGE_DECAY
        # A store earns less beside others than alone, so no other site can pay this charge.
        sites = by_merit[: np.count_nonzero(site_merit > charge)]
        charged = problem._replace(cost=problem.cost + charge * share)
        plan = local_search_pass(charged, plan, sites, no_neighbours, stop_flag).plan
    return plan


def _shares_of_limits(problem: Problem) -> Doubles:
    """Return the sum of the shares that each choice takes of what the smallest plan leaves of the limits."""
    rows = problem.limits.as_rows(problem.choice_start)
    room = rows.after_taking(problem.first_choice).limit
    per_use = np.divide(1.0, room, out=np.zeros_like(room), where=room > 0)
    share = rows.charges(per_use, problem.n_choices)
    return np.asarray(share - share[problem.first_choice[problem.site_of_choice]]).clip(0)


def _gains_alone(problem: Problem) -> Doubles:
    """Return what each choice adds to the smallest plan, or 0 if it adds nothing or does not fit."""
    site = problem.site_of_choice
    moves = Moves(site, site, np.arange(problem.n_choices), np.zeros(problem.n_choices))
    utility = np.empty(problem.n_plan_values)
    remaining = np.empty_like(problem.limits.limit)
    evaluate_moves(problem, utility, remaining, problem.first_choice, moves)
    return moves.gain.clip(0)
