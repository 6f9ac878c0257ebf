"""The core trusts no solver."""

import pytest
from helpers import EXAMPLE

from cfld_core import InputError, Option, Outcome, Solver, Unavailable, kit, read_market, reduce, solve
from cfld_core.registry import registry

MARKET = read_market(EXAMPLE)
INSTANCE = reduce(MARKET)
BEST = kit.start_plan(INSTANCE)
OPTIMUM = INSTANCE.profit(BEST)


class Claims(Solver):
    name = "claims"
    constraints = frozenset({"max_open", "budget"})
    options = (Option("depth", 1),)

    def __init__(self, *outcome):
        self.outcome = Outcome(*outcome)

    def solve(self, instance, control):
        return self.outcome


@pytest.mark.parametrize(
    ("plan", "bound", "status", "kept_bound"),
    [
        (BEST, OPTIMUM * 1.00009, "optimal", OPTIMUM * 1.00009),
        (BEST, OPTIMUM * 1.00011, "feasible", OPTIMUM * 1.00011),
        (BEST, OPTIMUM * (1 - 1e-9), "optimal", OPTIMUM),
        (BEST, OPTIMUM * 0.99, "feasible", None),
        (BEST, None, "feasible", None),
        (BEST, float("nan"), "feasible", None),
        (BEST[:1], INSTANCE.profit(BEST[:1]), "feasible", None),
        ([], OPTIMUM, "feasible", OPTIMUM),
        (None, OPTIMUM, "no_solution", OPTIMUM),
        ([0, 1], OPTIMUM, "error", None),
        ([999], OPTIMUM, "error", None),
        ([0.5], OPTIMUM, "error", None),
    ],
)
def test_status_comes_from_the_core(plan, bound, status, kept_bound):
    result = solve(MARKET, Claims(plan, bound))
    assert result.status == status
    assert result.bound == (kept_bound and pytest.approx(kept_bound, rel=1e-12))
    assert bool(result.message) == (status != "optimal")


def test_a_false_bound_is_warned_of():
    result = solve(MARKET, Claims([], 0.0))
    assert result.rejected_bound == 0
    assert "claimed" in result.warnings[0]


@pytest.mark.parametrize("limit", [{"max_open": 1}, {"budget": 1_000_000}])
def test_a_plan_past_a_limit_is_discarded(limit):
    result = solve(MARKET.with_settings(**limit), Claims(BEST, OPTIMUM))
    assert (result.status, result.plan, result.profit) == ("error", (), None)


def test_an_unsupported_constraint_is_declined_with_an_alternative():
    result = solve(kit.random_market(0, ["required"]), Claims([], 0.0))
    assert result.status == "unavailable"
    assert "required" in result.message and "--solver lifted-bb" in result.message


def test_options_are_never_ignored():
    with pytest.raises(InputError, match='Did you mean "depth"'):
        solve(MARKET, Claims([]), options={"dept": 2})
    with pytest.raises(InputError, match="whole number"):
        solve(MARKET, Claims([]), options={"depth": "deep"})


def test_the_default_falls_to_the_next_solver_that_can(monkeypatch):
    class Unlicensed(Solver):
        name, priority = "unlicensed", 1000

        def check(self, instance):
            raise Unavailable("no licence")

    monkeypatch.setitem(registry().solvers, "unlicensed", Unlicensed())
    assert solve(MARKET).solver == "lifted-bb"
