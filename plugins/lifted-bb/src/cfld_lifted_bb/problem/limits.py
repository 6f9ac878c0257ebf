"""Every limit on a plan, as a sparse row  Σ_k use_k · y_k ≤ limit  over the choices.

`Rows` is the form that Python builds and edits. `Limits` is the same rows, indexed for the kernels.
"""

from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.runtime.arrays import Doubles, Flags, Indices
from cfld_lifted_bb.runtime.structs import struct


class Row(NamedTuple):
    """One limit. A use may be negative."""

    choices: Indices
    use: Doubles  # per choice listed
    limit: float


class Rows(NamedTuple):
    """Several limits, as one list of their terms."""

    row: Indices  # per term
    choice: Indices  # per term
    use: Doubles  # per term
    limit: Doubles  # per row

    def usage(self, y: Doubles) -> Doubles:
        """Return how much of each row a relaxed plan uses."""
        usage = np.bincount(self.row, self.use * y[self.choice], len(self.limit))
        return usage.astype(np.float64)  # Without any term, bincount gives integers.

    def charges(self, multipliers: Doubles, n_choices: int) -> Doubles:
        """Return Σ multiplier · use for each choice."""
        charges = np.bincount(self.choice, self.use * multipliers[self.row], n_choices)
        return charges.astype(np.float64)

    def row_at(self, row: int) -> Row:
        """Return one of the rows."""
        in_row = self.row == row
        return Row(self.choice[in_row], self.use[in_row], self.limit[row])

    def with_row(self, new: Row) -> "Rows":
        """Return these rows, followed by one more."""
        return Rows(
            row=np.append(self.row, np.full(len(new.choices), len(self.limit))),
            choice=np.append(self.choice, new.choices),
            use=np.append(self.use, new.use),
            limit=np.append(self.limit, new.limit),
        )

    def select_rows(self, is_kept: Flags) -> "Rows":
        """Return some of the rows, numbered afresh."""
        kept_terms = is_kept[self.row]
        new_number = np.cumsum(is_kept) - 1
        row = new_number[self.row[kept_terms]]
        return Rows(row, self.choice[kept_terms], self.use[kept_terms], self.limit[is_kept])

    def select_choices(self, choices: Indices) -> "Rows":
        """Return the same rows over some of the choices, which must be sorted, and are numbered afresh."""
        new_number = np.searchsorted(choices, self.choice)
        kept_terms = np.append(choices, -1)[new_number] == self.choice  # The -1 is for terms beyond the last choice.
        return Rows(self.row[kept_terms], new_number[kept_terms], self.use[kept_terms], self.limit)

    def after_taking(self, choices: Indices) -> "Rows":
        """Return the rows with what is left of their limits once these choices are taken. The terms stay."""
        is_taken = np.isin(self.choice, choices)
        used = np.bincount(self.row[is_taken], self.use[is_taken], len(self.limit))
        return self._replace(limit=self.limit - used)

    def without_choices(self, is_dropped: Flags) -> "Rows":
        """Return the rows without the terms of some choices. The other choices keep their numbers."""
        kept_terms = ~is_dropped[self.choice]
        return Rows(self.row[kept_terms], self.choice[kept_terms], self.use[kept_terms], self.limit)

    def without_empty_rows(self) -> "Rows":
        """Return the rows that have a term."""
        n_terms = np.bincount(self.row, minlength=len(self.limit))
        return self.select_rows(n_terms > 0)


def stack_rows(rows: list[Row]) -> Rows:
    """Put single rows together. There may be none."""
    lengths = [len(row.choices) for row in rows]
    choices = [row.choices for row in rows]
    uses = [row.use for row in rows]
    return Rows(
        row=np.repeat(np.arange(len(rows)), lengths),
        choice=np.concatenate([np.zeros(0, dtype=np.int64), *choices]),
        use=np.concatenate([np.zeros(0), *uses]),
        limit=np.array([row.limit for row in rows], dtype=np.float64),
    )


# The fields of a count in `Limits.counts`. `counts.py` explains them.
BUDGET_ROW = 0
RESIDUAL_ROW = 1
UPPER_ROW = 2  # The row of the count's lower limit is the next.
LEAST_USE = 3  # δ
COUNT_SIZE = 4


@struct
class Limits(NamedTuple):
    """The rows as the kernels read them.

    An *entry* is one site's part in one row, and has a use for each choice of the site. Entries are sorted by site.
    """

    limit: Doubles  # per row: L
    site_start: Indices  # per site and one more: where its entries begin
    row: Indices  # per entry
    site: Indices  # per entry
    offset: Indices  # per entry: choice k uses use[offset + k]
    use: Doubles
    row_start: Indices  # per row and one more: where its entries begin in `entries_by_row`
    entries_by_row: Indices
    counts: Doubles  # the counts of stores that a tree may branch on × COUNT_SIZE

    def as_rows(self, choice_start: Indices) -> Rows:
        """Convert back to a list of terms."""
        n_choices = np.diff(choice_start)[self.site]  # per entry
        entry_of_use = np.repeat(np.arange(len(self.row)), n_choices)
        nonzero = np.flatnonzero(self.use)
        entry = entry_of_use[nonzero]
        return Rows(self.row[entry], nonzero - self.offset[entry], self.use[nonzero], self.limit)


def index_rows(rows: Rows, choice_start: Indices) -> Limits:
    """Index the rows by site and by row, for the kernels."""
    n_rows = len(rows.limit)
    n_choices = np.diff(choice_start)  # per site
    n_sites = len(n_choices)
    site_of_term = np.repeat(np.arange(n_sites), n_choices)[rows.choice]

    # Each distinct pair of a site and a row is an entry.
    pairs, entry_of_term = np.unique(site_of_term * n_rows + rows.row, return_inverse=True)
    site, row = np.divmod(pairs, max(n_rows, 1))

    first_use = np.cumsum(n_choices[site]) - n_choices[site]
    offset = first_use - choice_start[site]
    use = np.zeros(n_choices[site].sum())
    use[offset[entry_of_term] + rows.choice] = rows.use

    entries_by_row = np.argsort(row, kind="stable")
    site_start = np.searchsorted(site, np.arange(n_sites + 1))
    row_start = np.searchsorted(row[entries_by_row], np.arange(n_rows + 1))
    no_counts = np.zeros((0, COUNT_SIZE))
    return Limits(rows.limit, site_start, row, site, offset, use, row_start, entries_by_row, no_counts)
