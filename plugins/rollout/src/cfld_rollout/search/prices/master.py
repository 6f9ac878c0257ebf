"""The master problem: a linear program that mixes known plans of each year. Its dual solution gives the prices."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from cfld_rollout.search.offer import Floats, Ints
from cfld_rollout.search.prices.links import Link
from cfld_rollout.search.solves import Choices

PRIMAL_SIMPLEX = 4  # New columns and new costs leave the last basis feasible.
FREE_SLACK = 1e-4  # by which a link may be missed at the centre's price, so that a price moves only if that pays
LEAST_SHARE = 1e-3


class Column(NamedTuple):
    """A plan of one year, with that year's part of the net present value."""

    year: int
    plan: Choices
    value: float


class Mixture(NamedTuple):
    """The answer of the master problem."""

    prices: Floats  # per link
    charges: Floats  # years × choices
    credit: float  # the sum of each link's price times its right-hand side
    year_values: Floats  # per year, the highest value less charges of a known plan
    columns: list[Column]  # those that are mixed
    column_count: int  # of all that there were to choose from
    in_place: Floats  # years × choices
    is_confined: bool  # whether some price lies at the edge of its box

    @property
    def estimate(self) -> float:
        """What the bound at these prices would be if no plan were better than the known ones."""
        return self.credit + float(self.year_values.sum())

    @property
    def decided(self) -> Floats:
        """Years × choices: what each year adds to the year before. It is negative where a choice is undone."""
        return np.diff(self.in_place, axis=0, prepend=0.0)

    def plans_of(self, year: int) -> list[Choices]:
        """Return the plans of one year that are mixed."""
        return [column.plan for column in self.columns if column.year == year]

    def excess(self, column: Column) -> float:
        """Return by how much a column beats the known ones of its year, at these prices."""
        charge = self.charges[column.year - 1, list(column.plan)].sum()
        return float(column.value - charge - self.year_values[column.year - 1])


class Master:
    """Maximises the value of one mixture of plans for each year, under the links.

    The first rows make each year's shares add up to 1, and the links follow. Each link has four slack variables, which
    hold its price in a box around a centre. So the program has a solution as soon as each year has a column.

    Args:
        year_count: The number of years.
        choice_count: The number of choices in a year.
        unit: The sum of money that counts as 1, which has to suit the tolerances of a linear program.
    """

    def __init__(self, year_count: int, choice_count: int, unit: float) -> None:
        self.links: list[Link] = []
        self.columns: list[Column] = []
        self._year_count = year_count
        self._unit = unit
        self._link_keys: set[tuple[int, bytes]] = set()
        self._column_keys: set[tuple[int, Choices]] = set()
        self._column_variables: list[int] = []
        self._slack_variables: list[int] = []
        # Both matrices have a position for each choice in each year.
        self._choice_count = choice_count
        self._link_matrix = sparse.csr_array((0, year_count * choice_count))
        self._column_matrix = sparse.csr_array((0, year_count * choice_count))

        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        ones = np.ones(year_count)
        self._highs.addRows(year_count, ones, ones, *_entries(sparse.csr_array((year_count, 1))))

    def add_links(self, links: Iterable[Link]) -> bool:
        """Add those of these links that are new, and say whether there were any."""
        by_key = {(link.year, link.coefficients.round(6).tobytes()): link for link in links}
        new_links = [link for key, link in by_key.items() if key not in self._link_keys]
        if not new_links:
            return False
        self._link_keys.update(by_key)
        matrix = sparse.csr_array(np.array([link.by_year(self._year_count).ravel() for link in new_links]))
        uses = matrix @ self._column_matrix.T
        variables = np.array(self._column_variables, dtype=np.int32)
        shape = (len(new_links), self._highs.getNumCol())
        rows = sparse.csr_array((uses.data, variables[uses.indices], uses.indptr), shape=shape)
        most = np.array([link.most for link in new_links])
        self._highs.addRows(len(new_links), np.full(len(most), -np.inf), most, *_entries(rows))
        self._add_slacks(new_links)
        self._link_matrix = sparse.vstack([self._link_matrix, matrix], format="csr")
        self.links += new_links
        return True

    def add_columns(self, columns: Iterable[Column]) -> bool:
        """Add those of these columns that are new, and say whether there were any."""
        by_key = {(column.year, column.plan): column for column in columns}
        new_columns = [column for key, column in by_key.items() if key not in self._column_keys]
        if not new_columns:
            return False
        self._column_keys.update(by_key)
        matrix = self._matrix_of(new_columns)
        of_year = np.eye(self._year_count)[[column.year - 1 for column in new_columns]]
        uses = sparse.hstack([sparse.csr_array(of_year), matrix @ self._link_matrix.T], format="csr")
        values = np.array([column.value for column in new_columns]) / self._unit
        self._column_variables += self._add_variables(values, np.full(len(values), np.inf), uses)
        self._column_matrix = sparse.vstack([self._column_matrix, matrix], format="csr")
        self.columns += new_columns
        return True

    def charges(self, prices: Floats) -> Floats:
        """Return years × choices: what these prices of the first links add to the costs."""
        return np.asarray(self._for_all_links(prices) @ self._link_matrix).reshape(self._year_count, -1)

    def solve(self, centre: Floats, reach: float) -> Mixture | None:
        """Return the best mixture, or None if HiGHS fails.

        Args:
            centre: The prices of the first links. Those of any further links count as 0.
            reach: How far a price may lie from the centre, for a link with a pace of 1.
        """
        self._set_box(self._for_all_links(centre), reach)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        year_values, prices = np.split(self._unit * np.array(solution.row_dual), [self._year_count])
        prices = prices.clip(0)
        amounts = np.array(solution.col_value)
        shares = amounts[self._column_variables]
        slacks_at_edges = amounts[self._slack_variables].reshape(-1, 4)[:, :2]
        return Mixture(
            prices=prices,
            charges=self.charges(prices),
            credit=float(prices @ [link.most for link in self.links]),
            year_values=year_values,
            columns=list(itertools.compress(self.columns, shares > LEAST_SHARE)),
            column_count=len(self.columns),
            in_place=(shares @ self._column_matrix).reshape(self._year_count, -1),
            is_confined=bool((slacks_at_edges > LEAST_SHARE).any()),
        )

    def _for_all_links(self, prices: Floats) -> Floats:
        return np.pad(prices, (0, len(self.links) - len(prices)))

    def _add_slacks(self, links: Sequence[Link]) -> None:
        """Give each new row a slack for the box's top, one for its bottom, and two small ones for its centre."""
        row_count = self._highs.getNumRow()
        rows = np.repeat(np.arange(row_count - len(links), row_count), 4)
        signs = np.tile([-1.0, 1.0, -1.0, 1.0], len(links))
        uses = sparse.csr_array((signs, rows, np.arange(len(rows) + 1)), shape=(len(rows), row_count))
        most = [[np.inf, np.inf, FREE_SLACK / link.pace, FREE_SLACK / link.pace] for link in links]
        self._slack_variables += self._add_variables(np.zeros(len(rows)), np.ravel(most), uses)

    def _set_box(self, centre: Floats, reach: float) -> None:
        widths = reach * np.array([link.pace for link in self.links])
        values = np.column_stack([-(centre + widths), centre - widths, -centre, centre]) / self._unit
        self._highs.changeColsCost(values.size, np.array(self._slack_variables, dtype=np.int32), values.ravel())

    def _add_variables(self, values: Floats, most: Floats, uses: sparse.csr_array) -> range:
        """Return the numbers of the new variables. `uses` is variables × rows."""
        first = self._highs.getNumCol()
        self._highs.addCols(len(values), values, np.zeros(len(values)), most, *_entries(uses))
        return range(first, first + len(values))

    def _matrix_of(self, columns: Sequence[Column]) -> sparse.csr_array:
        positions = [(column.year - 1) * self._choice_count + choice for column in columns for choice in column.plan]
        starts = np.cumsum([0, *(len(column.plan) for column in columns)])
        shape = (len(columns), self._year_count * self._choice_count)
        return sparse.csr_array((np.ones(len(positions)), np.array(positions, dtype=np.int64), starts), shape=shape)


def _entries(matrix: sparse.csr_array) -> tuple[int, Ints, Ints, Floats]:
    """Return a matrix as HiGHS takes it."""
    return matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
