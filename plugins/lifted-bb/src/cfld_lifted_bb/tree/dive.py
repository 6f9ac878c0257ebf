"""A dive: a short depth-first stretch of branch and bound. It is the unit of work that Python hands to a thread."""

from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.node.relaxation import relax_by_address
from cfld_lifted_bb.node.workspace import REMAINING, Workspace
from cfld_lifted_bb.plans.local_search import evaluate_plan
from cfld_lifted_bb.problem.limits import Limits
from cfld_lifted_bb.problem.problem import INFEASIBLE, Problem
from cfld_lifted_bb.runtime.arrays import Doubles, Indices, Singles
from cfld_lifted_bb.runtime.hints import span
from cfld_lifted_bb.runtime.jit import entry_point, kernel
from cfld_lifted_bb.runtime.structs import struct
from cfld_lifted_bb.tree.branching import exclude_by_forcing_loss, find_split, make_child
from cfld_lifted_bb.tree.count_branching import limit_count, select_count
from cfld_lifted_bb.tree.pseudo_costs import (
    N_SAMPLES,
    best_site,
    branching_distance,
    branching_score,
    lower_child_row,
    record_drop,
    score_sites,
)

MAX_DEPTH = 24
RELATIVE_TOLERANCE = 1.5  # how precisely a node is relaxed; see `relax`
MAX_ROUNDS = 12
MAX_STRONG_BRANCHINGS = 8  # per node
STRONG_BRANCHING_ROUNDS = 4
FRACTIONAL_COUNT = 0.05  # A count is worth a branching if it is further than this from a whole number.
NEARLY_INTEGRAL = 2.0  # A rounding is evaluated if it leaves out less of y than this.

# The fields of an open node's label. All but the bound serve to learn from the branching that made the node.
BOUND = 0
ESTIMATE = 1  # of the relaxation's value; the parent's, until the node has been relaxed
PSEUDO_COST_ROW = 2
DISTANCE = 3  # of the branching, or 0 if there is nothing to learn
LABEL_SIZE = 4


@struct
class Stack(NamedTuple):
    """The open nodes of a dive, with its scratch space."""

    nodes: Singles  # MAX_DEPTH × the length of a node
    labels: Doubles  # MAX_DEPTH × LABEL_SIZE
    plan: Indices  # a choice per site: the last rounding
    scores: Doubles  # per site, for branching
    utility: Doubles  # of the last rounding


def new_stack(problem: Problem) -> Stack:
    """Allocate an empty stack."""
    node_length = len(problem.new_node(np.zeros(problem.n_choices)))
    return Stack(
        nodes=np.zeros((MAX_DEPTH, node_length), dtype=np.float32),
        labels=np.zeros((MAX_DEPTH, LABEL_SIZE)),
        plan=np.zeros(problem.n_sites, dtype=np.int64),
        scores=np.zeros(problem.n_sites),
        utility=np.zeros(problem.n_plan_values),
    )


def root_label(bound: float) -> Doubles:
    """Return the label of a node that no branching has made."""
    label = np.zeros(LABEL_SIZE)
    label[BOUND] = bound
    label[ESTIMATE] = bound
    return label


@entry_point
def dive(
    problem: Problem,
    workspace: Workspace,
    stack: Stack,
    n_open: int,
    pseudo_costs: Doubles,
    incumbent_value: float,
    cutoff: float,
    max_relaxations: int,
) -> tuple[int, int, float, float]:
    """Search the stack's `n_open` nodes, until the relaxations are spent or a plan beats the incumbent.

    Return the number of nodes still open, the number of relaxations, the highest bound on anything that was pruned,
    and the value of the last plan that was evaluated. If that value beats the incumbent, the plan is `stack.plan`.
    """
    nodes, labels, plan, scores, utility = stack
    choice_start = problem.choice_start
    is_open = problem.is_open
    stop_flag = workspace.stop_flag
    n_relaxations = 0
    pruned_bound = INFEASIBLE
    plan_value = INFEASIBLE

    while 0 < n_open < MAX_DEPTH and n_relaxations < max_relaxations:
        if plan_value > incumbent_value or stop_flag[0]:
            break
        node = nodes[n_open - 1]
        label = labels[n_open - 1]

        # Bound the node, look for a plan in it, and exclude the choices that cannot beat the cutoff.
        n_free = 0
        relax_again = False
        if label[BOUND] > cutoff:
            bound, estimate, n_free = relax_by_address(
                problem, workspace, node, cutoff, RELATIVE_TOLERANCE, 0.0, MAX_ROUNDS
            )
            n_relaxations += 1
            _update_label(label, pseudo_costs, bound, estimate, cutoff)
            if bound > incumbent_value and _round_to_plan(choice_start, node, plan) < NEARLY_INTEGRAL:
                # The remaining limits are not needed again, so they serve as scratch space.
                plan_value = evaluate_plan(problem, utility, workspace.row_values[REMAINING], plan)
            if bound > cutoff:
                least_loss, relax_again = exclude_by_forcing_loss(workspace.items, n_free, node, bound - cutoff)
                pruned_bound = max(pruned_bound, bound - least_loss)

        # Prune it, if it cannot beat the cutoff or holds only one plan.
        if label[BOUND] <= cutoff or n_free == 0:
            pruned_bound = max(pruned_bound, label[BOUND])
            n_open -= 1
            continue
        if relax_again or plan_value > incumbent_value:
            continue

        count, value = select_count(problem.limits, choice_start, node, FRACTIONAL_COUNT)
        if count >= 0:
            _branch_on_count(problem.limits, stack, n_open - 1, count, value)
            n_open += 1
            continue

        # Select a site. While the best one has no pseudo-costs, strong branching relaxes its children to get some.
        score_sites(choice_start, is_open, workspace.items, n_free, node, pseudo_costs, scores)
        site = best_site(scores)
        if site < 0:  # The exclusions have left one plan, which the next relaxation evaluates.
            continue
        for _ in range(MAX_STRONG_BRANCHINGS):
            split, upper_y = find_split(choice_start, is_open, node, site)
            row = lower_child_row(choice_start, is_open, node, site, split)
            has_samples = min(pseudo_costs[row, N_SAMPLES], pseudo_costs[row + 1, N_SAMPLES]) > 0
            if scores[site] <= 0 or has_samples or stop_flag[0]:
                break
            child = nodes[n_open]
            for upper in range(2):
                make_child(choice_start, node, child, site, split, upper)
                _, estimate, _ = relax_by_address(
                    problem, workspace, child, cutoff, RELATIVE_TOLERANCE, 0.0, STRONG_BRANCHING_ROUNDS
                )
                distance = branching_distance(upper, upper_y)
                record_drop(pseudo_costs, row + upper, distance, label[ESTIMATE] - cutoff, estimate - cutoff)
            n_relaxations += 2
            scores[site] = branching_score(pseudo_costs, row, upper_y)
            site = best_site(scores)

        _branch(choice_start, is_open, stack, n_open - 1, site)
        n_open += 1
    return n_open, n_relaxations, pruned_bound, plan_value


@kernel
def _update_label(label: Doubles, pseudo_costs: Doubles, bound: float, estimate: float, cutoff: float) -> None:
    """Note what a relaxation has found, and learn from the branching that made the node."""
    if label[DISTANCE] > 0:
        row = int(label[PSEUDO_COST_ROW])
        record_drop(pseudo_costs, row, label[DISTANCE], label[ESTIMATE] - cutoff, estimate - cutoff)
    label[BOUND] = min(label[BOUND], bound)
    label[ESTIMATE] = estimate
    label[DISTANCE] = 0.0


@kernel
def _round_to_plan(choice_start: Indices, node: Singles, plan: Indices) -> float:
    """Write each site's most used choice into `plan`, and return how much of y that leaves out."""
    left_out = 0.0
    for site in range(len(plan)):
        best = np.uint32(choice_start[site])
        for choice in span(choice_start, site):
            best = np.uint32(choice) if node[choice] > node[best] else best
        plan[site] = best
        left_out += 1.0 - node[best]
    return left_out


@kernel
def _branch(choice_start: Indices, is_open: Doubles, stack: Stack, parent: int, site: int) -> None:
    """Replace the node at the top of the stack by its two children. The one with more of y goes on top."""
    nodes, labels, _, scores, _ = stack
    node = nodes[parent]
    split, upper_y = find_split(choice_start, is_open, node, site)
    lower_row = lower_child_row(choice_start, is_open, node, site, split)
    is_fractional = scores[site] > 0
    likelier = int(upper_y >= 0.5)
    for place, upper in ((parent + 1, likelier), (parent, 1 - likelier)):  # The parent is overwritten last.
        make_child(choice_start, node, nodes[place], site, split, upper)
        labels[place, BOUND] = labels[parent, BOUND]
        labels[place, ESTIMATE] = labels[parent, ESTIMATE]
        labels[place, PSEUDO_COST_ROW] = lower_row + upper
        labels[place, DISTANCE] = branching_distance(upper, upper_y) if is_fractional else 0.0


@kernel
def _branch_on_count(limits: Limits, stack: Stack, parent: int, count: int, value: float) -> None:
    """Replace the node at the top of the stack by its two children. The one whose count is nearer goes on top."""
    nodes, labels, _, _, _ = stack
    for position in range(nodes.shape[1]):
        nodes[parent + 1, position] = nodes[parent, position]
    for position in range(LABEL_SIZE):
        labels[parent + 1, position] = labels[parent, position]
    nearer = int(value % 1 >= 0.5)
    limit_count(limits, nodes[parent + 1], count, value, nearer)
    limit_count(limits, nodes[parent], count, value, 1 - nearer)
