"""Roll-outs of random markets, against an enumeration of every schedule with a share formula of its own."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import SHARED, needs_shared, read_csv

from cfld_core import (
    Changes,
    Levels,
    Market,
    Request,
    Result,
    Settings,
    Sites,
    Stores,
    Zones,
    evaluate,
    kit,
    read_market,
    reduce,
)
from cfld_rollout import rollout
from cfld_rollout.budgets import Budgets
from cfld_rollout.search import all_years
from cfld_rollout.search.offer import Offer
from cfld_rollout.search.prices.last_market import charged_market
from cfld_rollout.search.prices.pricing import Pricing
from cfld_rollout.search.prices.single_year import SingleYear
from cfld_rollout.search.rounds import Solved
from cfld_rollout.search.solves import Solves
from cfld_rollout.years import Years

GAPS = {"lifted-bb": 1e-8, "scip-oa": 1e-6}  # SCIP's own tolerances allow no less.
CONDITIONS = {"min_sales": None, "max_own_loss": None, "min_share": None}


def random_case(seed, site_count=3, conditions=False):
    """Return a market that has about half of all settings, its budgets, and whether they carry over."""
    random = np.random.default_rng(seed)
    year_count = int(random.integers(2, 4))

    def sometimes(value, otherwise=None, chance=0.3):
        return value if random.random() < chance else otherwise

    def points(count):
        return random.uniform(0, 10, (count, 2))

    def some_of(values, count, chances):
        return [values[index] for index in random.choice(len(values), count, p=chances)]

    has_changes = random.random() < 0.7
    changes = Changes(
        ["o1", "o1", "o2"],
        [0, random.uniform(100, 1500), sometimes(0, 1200, 0.6)],
        [-random.uniform(100, 900), random.uniform(-50, 150), random.uniform(-700, 100)],
        ids=["close", "resize", "other"],
        investment=random.uniform(-600, 1200, 3),
        status=some_of(["candidate", "required"], 3, [0.95, 0.05]),
    )
    segments = [
        {"id": "car", "share": 0.6, "decay_rate": 1.0},
        {"id": "foot", "demand": random.uniform(0, 500, 14), "max_distance": 4.0, "margin": 0.5},
    ]
    settings = Settings(
        margin=0.3,
        horizon=int(random.integers(year_count, 12)),
        discount_rate=sometimes(random.uniform(0, 0.3), chance=0.8),
        growth=sometimes(random.uniform(-0.2, 0.4), chance=0.6),
        outside_utility=sometimes(5.0, 0.0),
        attractiveness_exponent=sometimes(0.9, 1.0),
        max_distance=sometimes(6.0),
        segments=sometimes(segments),
        brands=sometimes({"own": 1.2, "Acme": 0.7}),
        strengths=sometimes({"s1": 1.5, "c1": 2.0, "o1": 0.6}),
        max_open=sometimes(2),
        min_open=sometimes(2, chance=0.2),
        budget=sometimes(random.uniform(0, 700)),
        investment_budget=sometimes(random.uniform(1000, 4000)),
        max_closures=sometimes(1),
        min_spacing=sometimes(4.0, chance=0.2),
        rules=sometimes([{"level": "large", "max_open": 1}]),
        min_sales=sometimes(random.uniform(1000, 3500), chance=0.6 * conditions),
        max_own_loss=sometimes(random.uniform(0.1, 0.4), chance=0.5 * conditions),
        min_share=sometimes(random.uniform(0.3, 0.6), chance=0.4 * conditions),
    )
    zone_growth = np.where(random.random(14) < 0.5, random.uniform(-0.3, 0.6, 14), np.nan)
    market = Market(
        zones=Zones(random.uniform(200, 2500, 14), coordinates=points(14), growth=sometimes(zone_growth, chance=0.5)),
        sites=Sites(
            random.uniform(0, 200, site_count),
            coordinates=points(site_count),
            investment=random.uniform(0, 900, site_count),
            status=some_of(["candidate", "required", "forbidden"], site_count, [0.85, 0.1, 0.05]),
            earliest=some_of([1, 2, 3], site_count, [0.7, 0.2, 0.1]),
            replaces=some_of([None, "o1"], site_count, [0.8, 0.2]) if has_changes else None,
        ),
        levels=Levels([400, 1200], [60, 250], ids=["small", "large"], investment=[300, 1100]),
        competitors=Stores(
            random.uniform(300, 1500, 4), coordinates=points(4), chain=["Acme", "Bolt"] * 2, opens=[0, 0, 2, seed % 5]
        ),
        own=Stores(random.uniform(300, 900, 2), coordinates=points(2)),
        changes=changes if has_changes else Changes(),
        settings=settings,
    )
    budgets = [float(sometimes(0.0, random.uniform(500, 2600), 0.15)) for _ in range(year_count)]
    return market, budgets, bool(random.random() < 0.5)


class Enumeration:
    """Every schedule of a market. A schedule is a tuple of (place, option, year)."""

    def __init__(self, market, budgets, carry_over, no_overlap):
        self.no_overlap = no_overlap
        self.market = market
        self.budgets = budgets
        self.carry_over = carry_over
        self.factor = 1 / (1 + (market.settings.discount_rate or 0))
        self.options = {}  # attractiveness, cost and investment, by place and option
        sites, levels, changes = market.sites, market.levels, market.changes
        for (j, site), (k, level) in itertools.product(enumerate(sites.ids), enumerate(levels.ids)):
            cost = sites.fixed_cost[j] + levels.cost[k]
            self.options[site, level] = (levels.attractiveness[k], cost, sites.investment[j] + levels.investment[k])
        for row, name in enumerate(zip(changes.store, changes.ids, strict=True)):
            self.options[name] = (changes.attractiveness[row], changes.cost[row], changes.investment[row])
        self.earned = cache(self.earned)
        self.is_allowed = cache(self.is_allowed)

    def earned(self, plan, year):
        """Return the company's margin, each facility's sales, and all demand."""
        market, settings = self.market, self.market.settings
        rivals = market.competitors
        size = np.concatenate(
            [np.zeros(len(market.sites.ids)), rivals.attractiveness * (rivals.opens <= year), market.own.attractiveness]
        )
        for name in plan:
            size[market.facility_ids.index(name[0])] = self.options[name][0]
        chains = ["own"] * len(market.sites.ids) + list(rivals.chain) + ["own"] * len(market.own.ids)
        pull = size**settings.attractiveness_exponent
        pull *= [(settings.brands or {}).get(chain, 1) for chain in chains]
        pull *= [(settings.strengths or {}).get(store, 1) for store in market.facility_ids]
        places = np.concatenate([market.sites.coordinates, rivals.coordinates, market.own.coordinates])
        distance = np.linalg.norm(market.zones.coordinates[:, None] - places, axis=2)
        growth = np.where(np.isnan(market.zones.growth), settings.growth or 0, market.zones.growth)

        margin, sales, total_demand = 0.0, 0.0, 0.0
        for segment in settings.segments or [None]:
            demand = getattr(segment, "demand", None)
            demand = (market.zones.demand if demand is None else demand) * (getattr(segment, "share", None) or 1)
            demand = demand * (1 + growth) ** (year - 1)
            reach = getattr(segment, "max_distance", None) or settings.max_distance or np.inf
            utility = pull * (distance <= reach) / distance ** (getattr(segment, "decay_rate", None) or 2)
            total = settings.outside_utility + utility.sum(axis=1, keepdims=True)
            sold = demand @ (utility / np.where(total > 0, total, 1))
            margin += (getattr(segment, "margin", None) or settings.margin) * sold[np.array(chains) == "own"].sum()
            sales += sold
            total_demand += demand.sum()
        return margin, dict(zip(market.facility_ids, sales, strict=True)), total_demand

    def gain(self, plan, year):
        return self.earned(plan, year)[0] - self.earned((), year)[0] - sum(self.options[name][1] for name in plan)

    def is_allowed(self, plan):
        """Say whether a finished plan keeps to the limits, and meets the conditions in the last year."""
        market, settings = self.market, self.market.settings
        if evaluate(market.with_settings(**CONDITIONS), dict(plan)).violations:
            return False
        _, sales, demand = self.earned(plan, len(self.budgets))
        _, without, _ = self.earned((), len(self.budgets))
        new = [place for place, _ in plan if place in market.sites.ids]
        unchanged = [store for store in market.own.ids if store not in dict(plan)]
        return (
            all(sales[site] >= (settings.min_sales or 0) for site in new)
            and all(sales[store] >= (1 - (settings.max_own_loss or 1)) * without[store] for store in unchanged)
            and sum(sales[store] for store in (*new, *market.own.ids)) >= (settings.min_share or 0) * demand
        )

    def is_feasible(self, schedule):
        left = 0.0
        for year, budget in enumerate(self.budgets, start=1):
            spent = sum(max(self.options[place, option][2], 0) for place, option, when in schedule if when == year)
            left = left * self.carry_over + budget - spent
            if left < 0:
                return False
        year_of = {place: year for place, _, year in schedule}
        for site, store in zip(self.market.sites.ids, self.market.sites.replaces, strict=True):
            if self.no_overlap and site in year_of and year_of.get(store, 0) > year_of[site]:
                return False
        earliest = dict(zip(self.market.sites.ids, self.market.sites.earliest, strict=True))
        is_in_time = all(year >= earliest.get(place, 1) for place, _, year in schedule)
        return is_in_time and self.is_allowed(in_place(schedule, len(self.budgets)))

    def npv(self, schedule, last_year=None):
        """Return the net present value, if the market of `last_year` lasts until the horizon."""
        value = -sum(self.options[place, option][2] * self.factor ** (year - 1) for place, option, year in schedule)
        for period in range(1, self.market.settings.horizon + 1):
            year = min(period, last_year or len(self.budgets))
            value += self.gain(in_place(schedule, year), year) * self.factor**period
        return value

    def feasible_schedules(self):
        by_place = {}
        for (place, option), year in itertools.product(self.options, range(1, len(self.budgets) + 1)):
            by_place.setdefault(place, [None]).append((place, option, year))
        schedules = (tuple(filter(None, decisions)) for decisions in itertools.product(*by_place.values()))
        return list(filter(self.is_feasible, schedules))


def in_place(schedule, year):
    return tuple(sorted((place, option) for place, option, when in schedule if when <= year))


def until(schedule, year):
    return tuple(sorted(decision for decision in schedule if decision[2] <= year))


def as_tuples(schedule):
    return tuple((decision.id, decision.option, decision.year) for decision in schedule.decisions)


def check_against_enumeration(market, budgets, carry_over, solver, no_overlap=False):
    """Hold a roll-out to the enumeration, and return it."""
    enumeration = Enumeration(market, budgets, carry_over, no_overlap)
    feasible = enumeration.feasible_schedules()
    request = Request(solver=solver, gap=GAPS[solver], threads=1)
    found = rollout(market, budgets, request, carry_over=carry_over, no_overlap=no_overlap)
    if not feasible:
        assert (found.status, found.schedule) == ("infeasible", None)
        return found

    best = max(map(enumeration.npv, feasible))
    assert found.status == "optimal", found.message
    assert found.npv == pytest.approx(best, rel=1e-7, abs=1e-6)
    assert found.bound >= best - 1e-6
    for schedule in (found.schedule, found.year_by_year):
        assert enumeration.is_feasible(as_tuples(schedule))
        assert schedule.npv == pytest.approx(enumeration.npv(as_tuples(schedule)), rel=1e-10, abs=1e-8)
    check_each_year_is_best_alone(enumeration, feasible, as_tuples(found.year_by_year))
    return found


def check_each_year_is_best_alone(enumeration, feasible, schedule):
    """In each year in which the limits can be met at once, nothing that meets them is better for that year."""
    for year in range(1, len(enumeration.budgets) + 1):
        finished_now = [
            other
            for other in feasible
            if until(other, year - 1) == until(schedule, year - 1) and len(until(other, year)) == len(other)
        ]
        if finished_now:
            best = max(enumeration.npv(other, year) for other in finished_now)
            assert enumeration.npv(until(schedule, year), year) == pytest.approx(best, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("seed", range(36))
def test_random_markets(seed):
    check_against_enumeration(*random_case(seed), "lifted-bb")


@pytest.mark.parametrize("seed", range(12, 32))
def test_random_markets_with_conditions_on_sales(seed):
    check_against_enumeration(*random_case(seed, conditions=True), "lifted-bb")


@pytest.mark.parametrize("seed", [0, 1, 2, 40, 41, 42, 43, 44])
def test_random_markets_with_another_solver(seed):
    check_against_enumeration(*random_case(seed), "scip-oa")


def case_with_moves(seed):
    """Return a random case in which two sites replace the same own store."""
    market, budgets, carry_over = random_case(seed)
    changes = Changes(["o1", "o1"], [0, 0], [-20, -150], ids=["close", "clear"], investment=[300, 900])
    sites = market.sites.replace(replaces=["o1", "o1", None])
    return replace(market, sites=sites, changes=changes), budgets, carry_over


@pytest.mark.parametrize("seed", [0, 1, 5, 9, 11, 13])  # With 5 and 9, the best schedule would have an overlap.
def test_random_markets_without_overlaps(seed):
    check_against_enumeration(*case_with_moves(seed), "scip-oa", no_overlap=True)


def check_prices(market, budgets, carry_over, no_overlap=False, gap=1e-6):
    """Hold a search by prices, from no start, to the enumeration. Return it, or None if nothing is feasible."""
    enumeration = Enumeration(market, budgets, carry_over, no_overlap)
    feasible = enumeration.feasible_schedules()
    years = Years(market, Budgets.checked(budgets, carry_over), no_overlap=no_overlap)
    solves = Solves(Request(solver="lifted-bb", gap=gap, threads=1), lambda: False, lambda task, progress: None)
    pricing = Pricing(years, Offer(years), solves, Solved(Result(solver="none", status="no_solution"), None))
    pricing.run()
    if not feasible:
        assert pricing.incumbent.decisions is None
        return None
    assert pricing.bound >= max(map(enumeration.npv, feasible)) - 1e-6
    if pricing.incumbent.decisions is not None:
        assert enumeration.is_feasible(as_tuples(pricing.incumbent))
        assert pricing.incumbent.npv == pytest.approx(enumeration.npv(as_tuples(pricing.incumbent)), rel=1e-9, abs=1e-6)
    return pricing


@pytest.mark.parametrize("seed", [16, 17, 19, 20, 22, 23, 24, 25])
def test_prices_alone_prove_the_best_schedule(seed):
    assert check_prices(*random_case(seed)).is_proven


@pytest.mark.parametrize("seed", [0, 9, 36])  # With 0 and 36, the last year has to be solved with its conditions.
def test_prices_alone_prove_the_best_schedule_under_conditions(seed):
    assert check_prices(*random_case(seed, conditions=True)).is_proven


def test_prices_find_no_schedule_where_none_meets_the_conditions():
    assert check_prices(*random_case(3, conditions=True)) is None


def test_prices_prove_the_best_schedule_where_they_must_branch():
    assert check_prices(*random_case(9, site_count=4)).is_proven


@pytest.mark.parametrize("seed", [5, 9, 23])
def test_prices_alone_prove_the_best_schedule_without_overlaps(seed):
    assert check_prices(*case_with_moves(seed), no_overlap=True).is_proven


@pytest.mark.parametrize("seed", [0, 16])
def test_prices_take_over_from_a_first_try_that_runs_out_of_time(seed, monkeypatch):
    true_run = Pricing.run
    proofs = []

    def run(pricing):
        true_run(pricing)
        proofs.append(pricing.is_proven)

    monkeypatch.setattr(all_years, "FIRST_SECONDS", 0.0)
    monkeypatch.setattr(all_years, "FIRST_PASSES", 0)
    monkeypatch.setattr(Pricing, "run", run)
    check_against_enumeration(*random_case(seed, conditions=seed % 3 == 0), "lifted-bb")
    assert proofs == [True]


@pytest.mark.parametrize("seed", range(12, 20))
def test_the_charged_market_values_each_plan_that_opens_all_sites_as_the_last_year_does(seed):
    market, budgets, carry_over = random_case(seed, conditions=True)
    years = Years(market, Budgets.checked(budgets, carry_over))
    offer = Offer(years)
    charges = np.random.default_rng(seed).uniform(-1500, 1500, len(offer.place)) * offer.is_dated
    last_year = SingleYear(years, offer, years.last)
    charged, constant = charged_market(years, offer, charges)
    assert kit.choice_ids(charged) == kit.choice_ids(market)
    instance = reduce(charged)
    for plan in itertools.product(*map(instance.choices_at, range(instance.n_sites))):
        value = last_year.column(plan).value - charges[list(plan)].sum()
        assert years.weights()[-1] * instance.profit(plan) + constant == pytest.approx(value, abs=1e-6)


def test_a_table_of_distances_gives_the_same_as_its_coordinates():
    market, budgets, carry_over = random_case(3)
    places = np.concatenate([market.sites.coordinates, market.competitors.coordinates, market.own.coordinates])
    table = np.linalg.norm(market.zones.coordinates[:, None] - places, axis=2)
    with_table = replace(market, zones=market.zones.replace(coordinates=None), distances=table)
    first, second = (rollout(case, budgets, Request(threads=1), carry_over=carry_over) for case in (market, with_table))
    assert first.schedule.decisions == second.schedule.decisions != ()
    assert first.npv == pytest.approx(second.npv, rel=1e-12)


@needs_shared
@pytest.mark.parametrize("solver", GAPS)
def test_known_optima(solver):
    rows = read_csv(SHARED / "business" / "expected-rollout.csv")
    assert rows
    for row in rows:
        market = read_market(SHARED / "business" / row["settings"])
        found = rollout(market, map(float, row["budgets"].split(",")), Request(solver=solver, threads=1))
        assert found.status == "optimal"
        assert found.npv == pytest.approx(float(row["npv"]), abs=1e-4)
        assert {"{}:{}@{}".format(*decision) for decision in as_tuples(found.schedule)} == set(row["plan"].split())
