"""The problem that the kernels solve, and the form of a node.

Maximise  Σ_i worth_i · g(Σ_k weight_ik · size_k · y_k) − Σ_k cost_k · y_k,  with g(z) = z/(1+z),  within the limits.

A *choice* k is one level at one site. Unlike an instance, a problem counts "closed" as a level, of size 0. So a *plan*
takes exactly one choice at every site. A site's choices lie side by side, by rising size, and "closed" comes first
unless the site is required.

A *node* stands for the plans that take no excluded choice and keep to its limits. It is one row of single-precision
numbers:

    a relaxed value y per choice, or EXCLUDED | u + T per zone | a multiplier per limit | a tightening per limit

Under limited choice, a bar per zone follows the values of u + T.

A *tightening* is what the node takes off a limit, which is how it branches on a count of stores. Only the EXCLUDED
marks and the tightenings affect whether a bound is valid. The rest is a warm start for the next relaxation.
"""

from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.problem.limits import Limits
from cfld_lifted_bb.problem.slots import Slots
from cfld_lifted_bb.problem.weights import Weights
from cfld_lifted_bb.runtime.arrays import Doubles, Indices, Singles
from cfld_lifted_bb.runtime.structs import struct

EXCLUDED = -1.0  # It is negative, so max(y, 0) reads an excluded choice as unused.
INFEASIBLE = -1e300  # the value of a plan, or the bound of a node, that cannot keep to the limits


@struct
class Problem(NamedTuple):
    """An instance, a component or a region, as arrays that a kernel can take."""

    worth: Doubles  # per zone, padded to whole tiles: a_i
    weights: Weights  # the utility of each site at its largest size
    choice_start: Indices  # per site and one more: where its choices begin
    size: Doubles  # per choice, as a share of the site's largest
    cost: Doubles  # per choice: C_k
    is_open: Doubles  # per choice: 0 for a site's first choice if that has no size, and otherwise 1
    limits: Limits  # the budget, the number of stores, the instance's rows, and rounding cuts
    slots: Slots | None = None  # under limited choice

    @property
    def n_sites(self) -> int:
        return len(self.choice_start) - 1

    @property
    def n_choices(self) -> int:
        return len(self.size)

    @property
    def first_choice(self) -> Indices:
        """Each site's smallest choice."""
        return self.choice_start[:-1]

    @property
    def last_choice(self) -> Indices:
        """Each site's largest choice."""
        return self.choice_start[1:] - 1

    @property
    def site_of_choice(self) -> Indices:
        return np.repeat(np.arange(self.n_sites), np.diff(self.choice_start))

    @property
    def n_plan_values(self) -> int:
        """The length of the array in which kernels keep a plan's utilities. It begins with the z of each zone."""
        if self.slots is None:
            return len(self.worth)
        return len(self.worth) + self.slots.held.size + self.n_sites

    def openness(self, y: Doubles) -> Doubles:
        """Return how far a relaxed plan opens each site, from 0 to 1."""
        return np.add.reduceat(np.maximum(y, 0) * self.is_open, self.first_choice)

    def new_node(self, y: Doubles | Singles) -> Singles:
        """Return a node with these relaxed values, and no warm start for its thresholds and multipliers."""
        bars = np.zeros(0) if self.slots is None else self.slots.first_bar
        per_limit = np.zeros(2 * len(self.limits.limit))
        return np.concatenate([y, np.zeros(len(self.worth)), bars, per_limit], dtype=np.float32)

    def extend_node(self, node: Singles) -> Singles:
        """Return a copy of a node with no tightening, made when the problem had only the first of its rows."""
        extended = self.new_node(node[: self.n_choices])
        extended[: len(node)] = node
        return extended
