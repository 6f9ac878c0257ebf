"""The bound of a node under conditions: each active floor enters with a multiplier, which shifts the zones' worth.

With multipliers μ ≥ 0, let m_i = Σ_floors μ·flow_i. Every plan that meets the floors has

    profit ≤ Σ_i min(a_i, m_i) − Σ μ·least − cost
             + Σ_{a_i ≥ m_i} (a_i − m_i)·g(z_i) + Σ_{a_i < m_i} (m_i − a_i)/(1 + z_i)

The zones with a_i ≥ m_i form the ordinary problem with another worth, which `relax` bounds. In the other zones a store
does more harm than good, and a linear estimate of that harm is added to its cost. The pooled floor adds to the
costs too. Any multipliers give a valid bound.
"""

import math
from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.conditions.floors import ActiveFloors, Base, Floors
from cfld_lifted_bb.node.relaxation import relax
from cfld_lifted_bb.node.workspace import new_workspace
from cfld_lifted_bb.problem.problem import EXCLUDED, INFEASIBLE
from cfld_lifted_bb.problem.translation import Component
from cfld_lifted_bb.runtime.arrays import Doubles, Indices, Singles
from cfld_lifted_bb.runtime.thread_pool import StopFlag
from cfld_lifted_bb.runtime.vectors import padded_copy

RELATIVE_TOLERANCE = 0.5  # how precisely a node is relaxed; see `relax`
MAX_ROUNDS = 8
ROUNDING_ROOM = 1e-14  # as a share of the terms that the multipliers add
CALL_EFFORT = 40_000  # what the work in Python around one relaxation counts as
TERM_EFFORT = 0.5  # and what each pair of an item and a zone adds to that

# The steps of the multipliers.
STEP_SHARE = 0.5  # A step aims to lower the bound by this share of its height above the cutoff.
SMALL_STEP = 0.05  # The steps end once one is expected to gain less than this share of that height.
MAX_HEIGHT = 0.02  # Without a good incumbent that height means little. It counts up to this share of the revenue.
GROWTH = 0.5  # A step changes a multiplier by at most this share of itself,
LEAST_STEP = 0.3  # plus this.
MAX_MULTIPLIER = 1e5


class NodeBound(NamedTuple):
    """What relaxing a node has found, in the problem's money."""

    bound: float
    estimate: float  # of the relaxation's value
    excluded_bound: float  # on the plans that take a choice that was excluded by its forcing loss


class _Harm(NamedTuple):
    """A linear estimate from below of the share that items capture in some zones."""

    zones: Indices
    share: Doubles  # items × zones


class Relaxer:
    """Bounds the nodes of one problem.

    Attributes:
        problem: The problem with the worth and the costs of the last relaxation.
        n_relaxations: How many relaxations it has solved.
        effort: Roughly how many tiles those visited, with the work around them.
    """

    def __init__(self, component: Component, floors: Floors, worth: Doubles, stop_flag: StopFlag) -> None:
        """`worth` is per zone of the instance, in the problem's money."""
        problem = component.problem
        self.problem = problem._replace(worth=padded_copy(problem.worth), cost=problem.cost.copy())
        self._cost = problem.cost
        self._site = problem.site_of_choice
        self._zones = component.zones
        self._floors = floors
        self._worth = worth
        self._workspace = new_workspace(problem, stop_flag)
        self.n_relaxations = 0
        self.effort = 0.0

    def bound(
        self, node: Singles, multipliers: Doubles, cutoff: float, max_steps: int, *, has_new_base: bool = True
    ) -> NodeBound:
        """Propagate and relax a node, and exclude the choices that cannot beat the cutoff.

        The node and the multipliers, which are per floor, are left with a new warm start.
        """
        lowest = NodeBound(math.inf, math.inf, INFEASIBLE)
        base = self._floors.propagate(node, has_new_base=has_new_base)
        step_share = STEP_SHARE
        last_estimate = math.inf
        for _ in range(max_steps):
            if base is None:
                return lowest._replace(bound=INFEASIBLE, estimate=INFEASIBLE)
            self.effort += TERM_EFFORT * len(base.items) * len(base.denominator)
            active = self._floors.active_floors(base)
            bound, estimate, n_free, harm = self._relax(node, base, active, multipliers[active.numbers], cutoff)
            lowest = lowest._replace(bound=min(lowest.bound, bound), estimate=min(estimate, lowest.estimate))
            if bound <= cutoff or n_free == 0:
                break

            rest = self._uncaptured(node, base, harm)
            slack = active.slack(rest, node[base.items].clip(0))
            least_loss = self._exclude_by_forcing_loss(node, n_free, bound - cutoff)
            lowest = lowest._replace(excluded_bound=max(lowest.excluded_bound, bound - least_loss))
            if estimate > last_estimate:
                step_share *= 0.3
            last_estimate = estimate
            height = min(max(estimate - cutoff, 0.3 * (bound - cutoff)), MAX_HEIGHT * float(self._worth @ (1 - rest)))
            multipliers[active.numbers], gain = _step(multipliers[active.numbers], slack, step_share * height)

            has_new_base = bool((node[base.plan] == EXCLUDED).any())
            if not has_new_base and gain < SMALL_STEP * height:
                break
            base = self._floors.propagate(node) if has_new_base else self._floors.base(node)
        return lowest if base is not None else lowest._replace(bound=INFEASIBLE, estimate=INFEASIBLE)

    def _relax(
        self, node: Singles, base: Base, active: ActiveFloors, multipliers: Doubles, cutoff: float
    ) -> tuple[float, float, int, _Harm]:
        """Return the bound at these multipliers, its estimate, the number of free sites, and the harm that it used."""
        problem = self.problem
        shift = multipliers @ active.flow  # m
        required = multipliers * active.least
        worth = self._worth - shift
        kept = np.minimum(self._worth, shift)
        room = ROUNDING_ROOM * (np.abs(kept).sum() + np.abs(required).sum())

        harm = self._harm(node, base, np.flatnonzero(worth < 0))
        harmed_worth = -worth[harm.zones]
        constant = float(kept.sum() - required.sum() + room + harmed_worth @ (1 / base.denominator[harm.zones]))
        problem.worth[: len(self._zones)] = np.maximum(worth[self._zones], 0.0)
        problem.cost[:] = self._cost
        problem.cost[base.items] += harm.share @ harmed_worth + multipliers[-1] * active.pooled_least

        bound, estimate, n_free = relax(
            problem, self._workspace, node, cutoff - constant, RELATIVE_TOLERANCE, 0.0, MAX_ROUNDS
        )
        self.n_relaxations += 1
        self.effort += CALL_EFFORT + problem.weights.n_tiles
        return bound + constant, estimate + constant, n_free, harm

    def _harm(self, node: Singles, base: Base, zones: Indices) -> _Harm:
        """Estimate what the items capture in these zones. That is tightest if the sites that y opens come first."""
        if len(zones) == 0 or len(base.items) == 0:
            return _Harm(zones, np.zeros((len(base.items), len(zones))))
        added = self._floors.added_utility(base, base.items, zones)
        site = self._site[base.items]
        openness = np.bincount(site, node[base.items]).astype(np.float64)
        return _Harm(zones, added_shares(added, site, openness, base.denominator[zones]))

    def _uncaptured(self, node: Singles, base: Base, harm: _Harm) -> Doubles:
        """Return 1 / (1 + z) for the relaxed plan, as the cuts and the harm in the bound see it."""
        floors = self._floors
        y = np.maximum(node[base.items], 0.0).astype(np.float64)
        u = base.denominator
        threshold = np.zeros(len(u))
        threshold[self._zones] = self._workspace.cuts.threshold[: len(self._zones)]
        x = floors.added_utility(base, base.items[y > 0])
        inverse = 1 / (u + threshold)
        intercept = (threshold * inverse) ** 2
        phi = np.where(x > threshold, x / (u + x) - intercept, x * (u * inverse**2))
        rest = (1 - intercept - y[y > 0] @ phi) / u
        rest[harm.zones] = 1 / u[harm.zones] - y @ harm.share
        return np.asarray(rest)

    def _exclude_by_forcing_loss(self, node: Singles, n_free: int, height_above_cutoff: float) -> float:
        """Exclude the items that cannot beat the cutoff, and return the least loss among them."""
        items = self._workspace.items
        n_items = items.start[n_free]
        losses = items.forcing_loss[:n_items]
        is_hopeless = losses >= height_above_cutoff
        node[items.choice[:n_items][is_hopeless]] = EXCLUDED
        return float(losses[is_hopeless].min(initial=math.inf))


def added_shares(utility: Doubles, site: Indices, priority: Doubles, denominator: Doubles) -> Doubles:
    """Return what each choice captures of each zone, after all earlier sites have taken their largest choices.

    In any order of the sites, these shares add up to no more than a plan captures.

    Args:
        utility: Choices × zones.
        site: The site of each choice. It rises.
        priority: Per site. The sites with the highest come first.
        denominator: Per zone, 1 plus the utility that is there in any case.
    """
    is_first = np.diff(site, prepend=-1) != 0
    first_choices = np.flatnonzero(is_first)
    order = np.argsort(-priority[site[first_choices]], kind="stable")
    largest = np.maximum.reduceat(utility, first_choices)[order]
    before = np.zeros_like(largest)
    before[order[1:]] = np.cumsum(largest[:-1], axis=0)
    total = before[np.cumsum(is_first) - 1] + denominator
    return np.asarray(utility / (total * (total + utility)))


def _step(multipliers: Doubles, slack: Doubles, aim: float) -> tuple[Doubles, float]:
    """Return the multipliers after a subgradient step that aims to lower the bound so far, and its expected gain."""
    slope = np.where((multipliers <= 0) & (slack > 0), 0.0, slack)
    steepness = float(slope @ slope)
    if not 0 < steepness < math.inf:
        return multipliers, 0.0
    longest = GROWTH * multipliers + LEAST_STEP
    change = np.clip(-aim / steepness * slope, -longest, longest)
    moved = np.clip(multipliers + change, 0.0, MAX_MULTIPLIER)
    return moved, float((multipliers - moved) @ slope)
