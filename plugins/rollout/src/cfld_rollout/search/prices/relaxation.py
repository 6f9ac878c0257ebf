"""The prices of one branch, and the bound that they give."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cfld_core import Result, kit
from cfld_rollout.search.offer import Floats, Offer
from cfld_rollout.search.prices.branches import Restriction
from cfld_rollout.search.prices.last_market import charged_market
from cfld_rollout.search.prices.links import Link, broken_links
from cfld_rollout.search.prices.master import Column, Master, Mixture
from cfld_rollout.search.prices.single_year import SingleYear
from cfld_rollout.search.solves import ANY_GAP, Choices, Solves
from cfld_rollout.years import Years

FIRST_REACH = 0.002  # of a price, as a share of the value of one decision
WIDER = 1.5
MOST_ROUNDS = 200
NEW_COLUMNS = 8  # of each year in a round
KEPT_COLUMNS = 1000  # that a branch hands to its children
PRECISION = 1e-4  # of the prices, as a share of the net present value
SAFE_MARGIN = 4e-3  # An estimate that lies this share below the cutoff leaves room for what local search has missed.
FAR_FROM_CUTOFF = 0.02  # An estimate that is further off needs no less care for that.
TOLERANCE_SHARE = 0.5  # of the distance between the estimate and the cutoff, which the solves may leave open
LEAST_TOLERANCE = 1e-9  # as a share of the net present value
UNIT = 1e-3  # of the master problem, as a share of the net present value
SOLVE_TIME_SHARE = 0.25  # of the time so far, that one year's solve may take
LEAST_SECONDS = 2.0  # that a solve is given


class Context(NamedTuple):
    """What all branches share."""

    years: Years
    offer: Offer
    solves: Solves
    single_years: Sequence[SingleYear]
    total_value: float  # about the size of the net present value, and above 0
    decision_value: float  # about the most that one decision earns


class Start(NamedTuple):
    """What a relaxation begins with."""

    links: Sequence[Link]
    prices: Floats
    columns: Sequence[Column]  # They need not be allowed in the branch.
    plans: Sequence[Sequence[Choices]]  # per year, for the local search


class NoAnswer(Exception):
    """A solve or the master problem has ended without the answer that the search needs."""


class Relaxation:
    """Column generation in one branch. Local search finds most columns, and only a bound needs solves."""

    def __init__(self, context: Context, restrictions: Sequence[Restriction], start: Start) -> None:
        self._context = context
        self._start = start
        self._instances = [single_year.instance(restrictions) for single_year in context.single_years]
        self._centre = start.prices
        self._reach = FIRST_REACH * context.decision_value
        self._master = Master(context.years.last, len(context.offer.place), UNIT * context.total_value)
        self._master.add_links(start.links)

    def find_first_columns(self, task: str) -> bool:
        """Give each year a column. Return False if some year is proven to have no plan."""
        self._master.add_columns(column for column in self._start.columns if self._allows(column))
        all_charges = self._master.charges(self._centre)
        years = zip(self._context.single_years, self._instances, self._start.plans, all_charges, strict=True)
        for single_year, instance, plans, charges in years:
            self._master.add_columns(single_year.good_columns(instance, self._while_in_time(plans), charges))
            if any(column.year == single_year.year for column in self._master.columns):
                continue
            bound, columns = self._solve_year(single_year, charges, 0.0, math.inf, task)
            if bound == -math.inf:
                return False
            if not self._master.add_columns(columns):
                raise NoAnswer
        return True

    def settle_prices(self, cutoff: float, deadline: float) -> Mixture:
        """Add columns and links, and move the box, until the prices are good enough to prune or to branch."""
        context = self._context
        for _ in range(MOST_ROUNDS):
            mixture = self._master.solve(self._centre, self._reach)
            if mixture is None or context.solves.is_over:
                raise NoAnswer
            excess = self._add_good_columns(mixture)
            if context.solves.seconds >= deadline:
                break
            if excess > max(PRECISION * context.total_value, self._distance(mixture, cutoff) / 3):
                continue
            self._centre = mixture.prices
            if mixture.estimate + excess < cutoff - SAFE_MARGIN * context.total_value:
                break
            if self._master.add_links(broken_links(context.offer, context.years.budgets, mixture.decided)):
                continue
            if not mixture.is_confined or self._reach > context.total_value:
                break
            self._reach *= WIDER
        assert mixture is not None
        return mixture

    def prove_bound(self, mixture: Mixture, cutoff: float, task: str) -> tuple[float, bool]:
        """Solve each year at the mixture's prices. Return the bound, and whether columns have come since."""
        context = self._context
        tolerance = max(TOLERANCE_SHARE * self._distance(mixture, cutoff), LEAST_TOLERANCE * context.total_value)
        year_tolerance = tolerance / context.years.last
        bound = mixture.credit
        columns: list[Column] = []
        for single_year, charges, value in zip(context.single_years, mixture.charges, mixture.year_values, strict=True):
            year_bound, year_columns = self._solve_year(single_year, charges, value, year_tolerance, task)
            bound += year_bound
            columns += year_columns
        self._master.add_columns(column for column in columns if mixture.excess(column) > 0)
        return bound, len(self._master.columns) > mixture.column_count

    def start_of_children(self, mixture: Mixture) -> Start:
        """Return the links and prices, with the columns that are best at those prices."""
        columns = sorted(self._master.columns, key=mixture.excess, reverse=True)[:KEPT_COLUMNS]
        plans = [mixture.plans_of(year) for year in self._context.years.budgets.years]
        return Start(self._master.links, mixture.prices, columns, plans)

    def _add_good_columns(self, mixture: Mixture) -> float:
        """Add what local search finds. Return by how much that raises the estimate at the mixture's prices."""
        excess = 0.0
        columns = []
        for single_year, instance, charges in zip(
            self._context.single_years, self._instances, mixture.charges, strict=True
        ):
            tried = single_year.good_columns(instance, self._while_in_time(mixture.plans_of(single_year.year)), charges)
            best = sorted(tried, key=mixture.excess, reverse=True)[:NEW_COLUMNS]
            columns += [column for column in best if mixture.excess(column) > 0]
            excess += max([0.0, *map(mixture.excess, best)])
        return excess if self._master.add_columns(columns) else 0.0

    def _solve_year(
        self, single_year: SingleYear, charges: Floats, known_value: float, tolerance: float, task: str
    ) -> tuple[float, list[Column]]:
        """Return a bound on a year's value less charges, and the plans found. The tolerance is a sum of money."""
        years, offer, solves, *_ = self._context
        instance = self._instances[single_year.year - 1]
        charged, constant = single_year.charged(instance.without_conditions(), charges)
        run = solves.solve(charged, task, _gap(tolerance, known_value - constant), self._deadline())
        bound = _bound_of(run.result) + constant
        plans = run.plans
        if instance.conditions is not None and plans and instance.violation(plans[0]):
            # The market has the conditions but not the branch's restrictions, so either bound may be the lower one.
            market, constant = charged_market(years, offer, charges)
            run = solves.solve_market(market, task, _gap(tolerance, known_value - constant), self._deadline())
            bound = min(bound, float(years.weights()[-1]) * _bound_of(run.result) + constant)
            plans = plans + run.plans
            if all(map(instance.violation, plans)):
                repaired = kit.repair_plan(instance, plans[0], lambda: solves.is_over)
                plans = [] if repaired is None else [tuple(repaired)]
        return bound, [single_year.column(plan) for plan in plans if instance.violation(plan) is None]

    def _while_in_time(self, starts: Iterable[Choices]) -> Iterator[Choices]:
        return itertools.takewhile(lambda _: not self._context.solves.is_over, starts)

    def _distance(self, mixture: Mixture, cutoff: float) -> float:
        return min(abs(mixture.estimate - cutoff), FAR_FROM_CUTOFF * self._context.total_value)

    def _allows(self, column: Column) -> bool:
        return self._instances[column.year - 1].violation(column.plan) is None

    def _deadline(self) -> float:
        solves = self._context.solves
        return solves.deadline_in(max(SOLVE_TIME_SHARE * solves.seconds, LEAST_SECONDS))


def _gap(tolerance: float, profit: float) -> float:
    """Return the gap of a solve that may leave this sum of money open."""
    return ANY_GAP if tolerance == math.inf else tolerance / max(abs(profit), tolerance)


def _bound_of(result: Result) -> float:
    if result.interrupted or result.status in ("error", "unavailable"):
        raise NoAnswer
    if result.status == "infeasible":
        return -math.inf
    return math.inf if result.bound is None else result.bound
