"""One solve under conditions on sales: several methods take turns, and share the incumbent and the bound."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from cfld_core import Control, Instance, Outcome
from cfld_lifted_bb.conditions.annealing import Annealing
from cfld_lifted_bb.conditions.incumbent import SharedIncumbent
from cfld_lifted_bb.conditions.rounds import Rounds
from cfld_lifted_bb.conditions.share_proof import ShareProof
from cfld_lifted_bb.conditions.tree import ConditionTree, fits_in_tree
from cfld_lifted_bb.runtime.thread_pool import ThreadPool, thread_pool
from cfld_lifted_bb.scheduler import EXACT_UP_TO_GAP

TREE_HEAD_START = 5e7  # of effort
ANNEALING_HEAD_START = 5e7

# A method's share is the effort that it gets, over that of the method with the lowest bound.
TRAILING_SHARE = 0.4  # Another method gets this share, times the square of the ratio of their gaps,
LEAST_SHARE = 0.03  # but at least this.
CLOSING_TREE_SHARE = 2.0  # A tree that is closing in gets this, whatever its bound.
ANNEALING_SHARE = 0.5
STALE_ANNEALING_SHARE = 0.05
LONG_SOLVE_EFFORT = 2e8  # A solve that has taken this much effort,
WIDE_GAP = 0.01  # and still has this gap, is unlikely to end in a proof.
WIDE_GAP_ANNEALING_SHARE = 1.0  # Its plan then matters as much as its bound.
WIDE_GAP_STALE_SHARE = 0.3
SHARE_WITHOUT_PLAN = 4.0  # While no plan is known, the annealing and the proof on the share get this.


@dataclass
class _Method:
    """A way to search, with its turns and the effort that they have been charged."""

    search: ConditionTree | Rounds | ShareProof | Annealing
    turns: Iterator[float]
    charged: float = 0.0


def solve(instance: Instance, control: Control) -> Outcome:
    """Search until the gap is met, there is proof that no plan meets the conditions, or the solve is stopped."""
    conditions = instance.conditions
    assert conditions is not None
    # The annealing mends floors on stores better and sooner than the core's repair does.
    repairs = not (conditions.stores and fits_in_tree(instance, conditions))
    incumbent = SharedIncumbent(instance, control, repairs=repairs)
    incumbent.submit(instance.feasible_plan())
    with thread_pool(control.threads, control.should_stop) as pool:
        methods = _methods(instance, incumbent, control, pool)
        running = list(methods)
        while _can_prove_more(running) and incumbent.bound > incumbent.cutoff and not pool.stopped:
            _take_turn(running, incumbent)
            incumbent.limit_bound(min(method.search.bound for method in methods))
            control.report(bound=incumbent.bound, nodes=_n_nodes(methods))

    has_no_plan = incumbent.plan is None and incumbent.bound <= incumbent.cutoff
    return Outcome(incumbent.plan, -math.inf if has_no_plan else incumbent.bound, nodes=_n_nodes(methods))


def _methods(instance: Instance, incumbent: SharedIncumbent, control: Control, pool: ThreadPool) -> list[_Method]:
    conditions = instance.conditions
    assert conditions is not None
    with_rows = Rounds(instance, [], incumbent, control, pool)
    methods = [_Method(with_rows, with_rows.turns())]
    if not fits_in_tree(instance, conditions):
        return methods

    unconditional = [floor for floor in conditions.stores if floor.choice is None]
    if unconditional:
        with_multipliers = Rounds(instance, unconditional, incumbent, control, pool)
        methods.append(_Method(with_multipliers, with_multipliers.turns()))

    tree = ConditionTree(instance, incumbent, pool, is_exact=control.gap <= EXACT_UP_TO_GAP)
    goes_last = control.options["regions"] == "always"
    methods.append(_Method(tree, tree.turns(), math.inf if goes_last else -TREE_HEAD_START))

    annealing = Annealing(instance, conditions, incumbent)
    methods.append(_Method(annealing, annealing.turns(), -ANNEALING_HEAD_START))
    if conditions.share is not None and incumbent.plan is None:
        share_proof = ShareProof(instance, conditions, incumbent, pool)
        methods.append(_Method(share_proof, share_proof.turns()))
    return methods


def _can_prove_more(running: list[_Method]) -> bool:
    """Return whether a method is left beside the annealing, which never ends."""
    return any(not isinstance(method.search, Annealing) for method in running)


def _take_turn(running: list[_Method], incumbent: SharedIncumbent) -> None:
    """Give a turn to the method that has been charged least. One that has ended leaves the list."""
    method = min(running, key=lambda method: method.charged)
    effort = next(method.turns, None)
    if effort is not None:
        method.charged += effort / _share_of_effort(method, running, incumbent)
        return
    running.remove(method)
    if not any(isinstance(other.search, Rounds) for other in running):
        for other in running:
            if other.charged == math.inf:  # It has been waiting for the rounds to end.
                other.charged = method.charged


def _share_of_effort(method: _Method, running: list[_Method], incumbent: SharedIncumbent) -> float:
    search = method.search
    if isinstance(search, ShareProof):
        return SHARE_WITHOUT_PLAN
    if isinstance(search, Annealing):
        return _share_of_annealing(search, method.charged, incumbent)
    if isinstance(search, ConditionTree) and search.is_closing_in:
        return CLOSING_TREE_SHARE
    gap = (search.outlook if isinstance(search, Rounds) else search.bound) - incumbent.profit
    least_gap = min(other.search.bound for other in running) - incumbent.profit
    return max(TRAILING_SHARE * (least_gap / gap) ** 2, LEAST_SHARE) if gap > least_gap > 0 else 1.0


def _share_of_annealing(annealing: Annealing, charged: float, incumbent: SharedIncumbent) -> float:
    if incumbent.plan is None:
        return 1.0 if annealing.is_stale else SHARE_WITHOUT_PLAN
    if charged > LONG_SOLVE_EFFORT and incumbent.bound - incumbent.profit > WIDE_GAP * abs(incumbent.profit):
        return WIDE_GAP_STALE_SHARE if annealing.is_stale else WIDE_GAP_ANNEALING_SHARE
    return STALE_ANNEALING_SHARE if annealing.is_stale else ANNEALING_SHARE


def _n_nodes(methods: list[_Method]) -> int:
    return sum(method.search.n_nodes for method in methods)
