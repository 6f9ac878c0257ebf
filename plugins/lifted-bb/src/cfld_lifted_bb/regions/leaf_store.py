"""The arrays that hold a region's leaves, as they grow, shrink and are copied. `leaves.py` explains a leaf."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cfld_lifted_bb.problem.problem import EXCLUDED, INFEASIBLE
from cfld_lifted_bb.regions.leaves import BOUND, CONSTANT, ESTIMATE, LABEL_SIZE, REVENUE, STAGE, STALE, Leaves
from cfld_lifted_bb.runtime.arrays import Doubles, Flags, Indices, Singles

FEW_LEAVES = 0.3  # If a narrowed fork needs less than this share of the leaves, it copies just those.
SPARSE_ROWS = 0.6  # Once pruning leaves less than this share of the rows in use, the others are released.


@dataclass
class LeafStore:
    """The leaves of one region's tree. The choices here are those of its near sites."""

    arrays: Leaves
    count: int  # The rows after so many are spare.

    @classmethod
    def of_node(cls, node: Singles, n_choices: int, n_far_sites: int) -> Self:
        """Return a store whose only leaf is this node, with no bound yet."""
        coefficients = np.where(node[:n_choices] == EXCLUDED, -np.inf, 0.0).astype(np.float32)
        label = np.zeros(LABEL_SIZE)
        label[[BOUND, CONSTANT]] = np.inf
        label[[REVENUE, ESTIMATE]] = INFEASIBLE
        label[STAGE] = STALE
        return cls(Leaves(node[None], coefficients[None], np.zeros((1, n_far_sites)), label[None]), count=1)

    @property
    def bounds(self) -> Doubles:
        """Each leaf's bound at the current prices, as a view."""
        return self.arrays.labels[: self.count, BOUND]

    @property
    def n_bytes(self) -> int:
        return sum(array.nbytes for array in self.arrays)

    def between(self, first: int, end: int) -> Leaves:
        """Return a view of the leaves from `first` up to `end`."""
        return Leaves._make(array[first : min(end, self.count)] for array in self.arrays)

    def rates_of(self, leaf: int) -> Doubles | None:
        """Return a leaf's rates of the far sites, or None if it has never been relaxed."""
        has_rates = self.arrays.labels[leaf, CONSTANT] < np.inf
        return self.arrays.rates[leaf] if has_rates else None

    def best_estimates(self, max_leaves: int) -> tuple[Indices, Doubles]:
        """Return the leaves with the highest estimates at the current prices, and those. There is at least one."""
        labels = self.arrays.labels[: self.count]
        has_estimate = (labels[:, STAGE] > STALE) & (labels[:, REVENUE] > INFEASIBLE)
        estimates = np.where(has_estimate, labels[:, ESTIMATE], INFEASIBLE)
        n_feasible = np.count_nonzero(estimates > INFEASIBLE / 2)
        best_leaves = np.argsort(-estimates, kind="stable")[: max(1, min(max_leaves, n_feasible))]
        return best_leaves, estimates[best_leaves]

    def reserve(self, max_leaves: int) -> None:
        """Make room for so many leaves."""
        if max_leaves > len(self.arrays.labels):
            capacity = max_leaves + max_leaves // 4
            self.arrays = Leaves._make(_with_spare_rows(array[: self.count], capacity) for array in self.arrays)

    def remove_pruned(self) -> None:
        """Move the last leaves into the places of those whose bound is INFEASIBLE."""
        kept = np.flatnonzero(self.bounds > INFEASIBLE)
        n_kept = len(kept)
        if n_kept < self.count:
            holes = np.flatnonzero(self.bounds[:n_kept] <= INFEASIBLE)
            moved = kept[kept >= n_kept]
            for array in self.arrays:
                array[holes] = array[moved]
            self.count = n_kept
            if n_kept < SPARSE_ROWS * len(self.arrays.labels):
                self.arrays = self.copy().arrays

    def copy(self) -> "LeafStore":
        """Return a copy without spare rows."""
        return LeafStore(Leaves._make(array[: self.count].copy() for array in self.arrays), self.count)

    def copy_to_shrink(self, cutoff: float) -> "LeafStore":
        """Return a store with at least the leaves above `cutoff`. Until it has shrunk, only its labels may change."""
        above = np.flatnonzero(self.bounds > cutoff)
        if len(above) < FEW_LEAVES * self.count:
            return LeafStore(Leaves._make(array[above] for array in self.arrays), len(above))
        # Shrinking copies the other arrays, and screening drops the other leaves.
        return LeafStore(self.arrays._replace(labels=self.arrays.labels[: self.count].copy()), self.count)

    def forget_revenues(self, is_excluded: Flags) -> None:
        """Keep only the revenues of the leaves that the last solve looked at, and whose y uses no excluded choice."""
        nodes, _, _, labels = self.arrays
        recent = np.flatnonzero(labels[:, STAGE] > STALE)
        uses_excluded = (nodes[recent, : len(is_excluded)] > 0) & is_excluded
        still_holds = np.zeros(len(labels), dtype=bool)
        still_holds[recent] = ~uses_excluded.any(axis=1)
        labels[~still_holds, REVENUE] = INFEASIBLE

    def shrink(self, kept_choices: Indices, kept_far_sites: Indices, closed: Indices) -> None:
        """Keep only some choices and far sites. `closed` has the first choice of each near site that leaves."""
        nodes, coefficients, rates, labels = self.between(0, self.count)

        # The term of a site that leaves the region moves into the constant. A site's first choice has a price of 0, so
        # the term of a far site is 0.
        labels[:, CONSTANT] += coefficients[:, closed].sum(axis=1, dtype=np.float64)

        warm_start = np.arange(coefficients.shape[1], nodes.shape[1])
        self.arrays = Leaves(
            nodes=nodes.take(np.append(kept_choices, warm_start), axis=1),
            coefficients=coefficients.take(kept_choices, axis=1),
            rates=rates.take(kept_far_sites, axis=1),
            labels=labels,
        )


def _with_spare_rows(array: Any, n_rows: int) -> Any:
    longer = np.zeros((n_rows, array.shape[1]), dtype=array.dtype)
    longer[: len(array)] = array
    return longer
