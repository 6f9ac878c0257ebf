"""A rounding cut on the budget, which a relaxation would otherwise spend on a fraction of a store."""

import numpy as np

from cfld_lifted_bb.problem import Doubles, Problem

LEAST_VIOLATION = 0.02
MOST_DIVISORS = 50


def with_budget_cut(problem: Problem, y: Doubles) -> Problem | None:
    """The problem with the mixed-integer rounding cut that y violates most, if it violates any.

    For any divisor δ, let f be the fractional part of budget/δ. Every plan within the budget has
    Σ F(cost/δ) ≤ ⌊budget/δ⌋, where F(c) = ⌊c⌋ + max(0, c − ⌊c⌋ − f)/(1 − f).
    """
    cost, budget = problem.use[0], problem.limit[0]
    in_use = np.flatnonzero((y > 0.01) & (cost > 0))
    best, deepest = None, LEAST_VIOLATION
    for divisor in np.unique(cost[in_use[np.argsort(-y[in_use], kind="stable")[:MOST_DIVISORS]]]):
        whole, fraction = divmod(budget / divisor, 1)
        if 0.01 < fraction < 0.99 and whole < 1e4:
            floors, parts = np.divmod(cost / divisor, 1)
            use = floors + (parts - fraction).clip(0) / (1 - fraction)
            if use @ y - whole > deepest:
                best, deepest = (use, whole + 1e-7), use @ y - whole
    if best is None:
        return None
    return problem._replace(use=np.vstack([problem.use, best[0]]), limit=np.append(problem.limit, best[1]))
