"""The plan that is best after the reply. docs/questions.md has the method."""

import heapq
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np
from scipy.optimize import linprog

from cfld_core import Evaluation, Market, Result, evaluate, kit, reduce
from cfld_rival import markets
from cfld_rival.branches import Branch
from cfld_rival.payoffs import Floats, Payoffs, Plan, Reply
from cfld_rival.solves import Solves

T = TypeVar("T")
FALSE_BOUND = 1e-6  # of the money at stake: a known plan that beats a bound by more disproves it
LOOSEST = 0.02  # of a solve's gap


def plan_of(result: Result | Evaluation) -> Plan:
    return Plan([*((one.site, one.level) for one in result.plan), *((one.store, one.change) for one in result.changes)])


class Search:
    def __init__(self, market: Market, stores: int, attractiveness: float, gap: float, solves: Solves) -> None:
        self.game, self._stores, self._gap, self._solves = Payoffs(market, attractiveness), stores, gap, solves
        self._market, self._scale = market, reduce(market).scale
        self._floors: dict[Plan, float] = {}  # what each plan is sure to earn
        self._asked: dict[Plan, float] = {}  # how closely its reply has been sought, in money
        self._replies = [Reply()]
        self._open: list[tuple[float, int, Branch]] = []  # a heap, by falling bound
        self._stuck, self._order = -math.inf, itertools.count()
        self.branches = 0

    @property
    def best(self) -> Plan:
        return max(self._floors, key=self._floors.__getitem__)

    @property
    def bound(self) -> float:
        return max(self._stuck, -self._open[0][0] if self._open else -math.inf)

    def floor(self, plan: Plan) -> float:
        return min(self._floors[plan], self.worst(plan))

    def reply(self, plan: Plan) -> Reply:
        """The most harmful one known."""
        return min(self._replies, key=lambda reply: self.game.profit(plan, reply))

    def worst(self, plan: Plan) -> float:
        return self.game.profit(plan, self.reply(plan))

    def gap(self, plan: Plan, bound: float) -> float | None:
        if bound == math.inf:
            return None
        return kit.proven_gap(self.floor(plan), bound, self._scale, self.game.turnover(plan))

    def is_proven(self, plan: Plan, bound: float) -> bool:
        return (gap := self.gap(plan, bound)) is not None and gap <= self._gap

    def add(self, plan: Plan) -> None:
        if plan not in self._floors:
            everything = float(np.vdot(self.game.money, self.game.share(plan, Reply())))
            self._floors[plan] = self.game.profit(plan, Reply()) - everything * bool(self._stores)
            self._asked[plan] = math.inf

    def settle(self, plan: Plan) -> None:
        """Find its reply, to within the gap."""
        self._firm_up(lambda: plan, lambda: self._gap * abs(self.worst(plan)) / 4)

    def start(self, bound: float) -> None:
        self._push(bound, Branch())

    def run(self) -> None:
        """Always go on with the branch of the highest bound."""
        while self._open and not self._solves.stopped:
            self._firm_up(lambda: max(self._floors, key=self.worst), self._precision)
            if self.is_proven(self.best, -self._open[0][0]) or self._solves.stopped:
                return
            bound, branches = self._step(-self._open[0][0], self._open[0][2])
            heapq.heappop(self._open)  # only now, so that its bound counts whatever happens in the step
            for branch in branches:
                self._push(bound, branch)
            if not branches:
                self._stuck = max(self._stuck, bound)

    def _push(self, bound: float, branch: Branch) -> None:
        heapq.heappush(self._open, (-bound, next(self._order), branch))

    def _precision(self) -> float:
        """How much money a solve may leave unproven: little beside the gap that remains, or the one that is wanted."""
        floor = self.floor(self.best)
        remaining = min(-self._open[0][0] - floor, self._scale + abs(floor))
        return max(self._gap * abs(floor) / 4, remaining / 20 * (remaining > FALSE_BOUND * self._scale))

    def _firm_up(self, pick: Callable[[], Plan], precision: Callable[[], float]) -> None:
        while not self._solves.stopped:
            plan, wanted = pick(), precision()
            if min(self._asked[plan], self.worst(plan) - self._floors[plan]) <= 2 * wanted:
                return
            self._answer({plan: 1.0}, wanted)

    def _step(self, bound: float, branch: Branch) -> tuple[float, list[Branch]]:
        """A branch's new bound, and what takes its place: itself, its halves, or nothing if no more can be done."""
        plans, precision = [plan for plan in self._floors if branch.holds(plan)], self._precision()
        ours, theirs, value = _equilibrium(plans, self._replies, self.game.table(plans, self._replies))
        floor, known = self.floor(self.best), len(self._floors)
        mixing_pays = len(ours) > 1 and not self.is_proven(self.best, value)
        if mixing_pays and self._answer(ours, precision) < value - precision:
            return bound, [branch]
        near = max(2 * precision, 0.3 * (value - floor))
        if not (mixing_pays and bound - value <= near):
            before, bound = bound, min(bound, self._counter(branch, theirs, plans, precision))
            advanced = len(self._floors) > known or bound - floor < 0.9 * (before - floor)
            if self.is_proven(self.best, bound) or (advanced and not (mixing_pays and bound - value <= near)):
                return bound, [branch]
        halves = branch.split(self._market, ours)
        self.branches += len(halves)
        return bound, halves

    def _answer(self, mixture: Mapping[Plan, float], precision: float) -> float:
        """Seek the most harmful reply to these plans, and give what they earn against the worst one known."""

        def earned(replies: Sequence[Reply]) -> float:
            return float((list(mixture.values()) @ self.game.table(mixture, replies)).min())

        unopposed, market = earned([Reply()]), markets.for_the_rival(self.game, self._stores, mixture)
        everything = float(market.demand.sum())
        gap = _relative(precision, unopposed - earned(self._replies) or everything)
        result, sites = self._solves(market, gap), {site: at for at, site in enumerate(market.sites.ids)}
        if (reply := Reply(sites[one.site] for one in result.plan)) not in self._replies:
            self._replies.append(reply)
        harm = unopposed - earned(self._replies)
        if len(mixture) == 1:
            (plan,) = mixture
            self._asked[plan] = gap * harm
            self._floors[plan] = max(self._floors[plan], unopposed - self._checked(result, 0.0, harm, everything))
        return unopposed - harm

    def _counter(self, branch: Branch, mixture: Mapping[Reply, float], plans: list[Plan], precision: float) -> float:
        """Seek the branch's best plan against these replies. No plan of the branch is sure of more than its bound."""
        restricted, weights, replies = branch.restrict(self._market), list(mixture.values()), list(mixture)
        base, *known = self.game.table([restricted.base, *plans], replies) @ weights
        market = markets.after_replies(self.game, restricted.market, mixture)
        result = self._solves(market, _relative(precision, abs(max(known) - base)))
        plan = restricted.original(plan_of(result))
        rounded = restricted.as_today and self._market.settings.budget is not None
        if result.profit is not None and not (rounded and evaluate(self._market, dict(plan)).violations):
            self.add(plan)
        return self._checked(result, float(base), float(max(known)), self._scale + self.game.turnover(plans[0]))

    def _checked(self, result: Result, offset: float, known: float, scale: float) -> float:
        """A solve's bound plus `offset`; infinite if it has none, or if the `known` value disproves it."""
        if result.bound is None:
            return math.inf
        if known - (result.bound + offset) > FALSE_BOUND * scale:
            self._solves.distrust(result)
            return math.inf
        return max(result.bound + offset, known)


def _relative(precision: float, size: float) -> float:
    return min(precision / size, LOOSEST) if size > 0 else 0.0


def _equilibrium(
    plans: Sequence[Plan], replies: Sequence[Reply], table: Floats
) -> tuple[dict[Plan, float], dict[Reply, float], float]:
    """Each side's best mixture of these, and what ours is sure of. Bounds hold whether or not they are the best."""
    row, column = int(table.min(axis=1).argmax()), int(table.max(axis=0).argmin())
    pure, spread = table[row].min(), table[:, column].max() - table[row].min()
    if spread > 0:
        scaled = np.column_stack([(pure - table.T) / max(spread, 1e-6 * np.ptp(table)), np.ones(len(replies))])
        value = np.append(np.zeros(len(plans)), 1.0)
        bounds = [*[(0, None)] * len(plans), (None, None)]
        found = linprog(-value, scaled, np.zeros(len(replies)), [1 - value], [1.0], bounds)
        if found.success:
            ours, theirs = _mixture(plans, found.x[:-1]), _mixture(replies, -found.ineqlin.marginals)
            return ours, theirs, float((np.array([ours.get(plan, 0.0) for plan in plans]) @ table).min())
    return {plans[row]: 1.0}, {replies[column]: 1.0}, float(pure)


def _mixture(parts: Sequence[T], weights: Floats) -> dict[T, float]:
    kept = np.flatnonzero(weights > 1e-9)
    return {parts[at]: float(weights[at] / weights[kept].sum()) for at in kept.tolist()}
