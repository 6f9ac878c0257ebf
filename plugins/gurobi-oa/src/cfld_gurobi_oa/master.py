"""The MILP of outer approximation: the plans, and the cuts found so far."""

from collections.abc import Iterator
from contextlib import contextmanager

import gurobipy as gp
import numpy as np
from numpy.typing import NDArray

from cfld_core import Instance, kit
from cfld_core.kit import gurobi

Floats = NDArray[np.float64]


class Master:
    def __init__(self, model: gp.Model, instance: Instance) -> None:
        self.model, self.data = model, _coefficients(instance)
        self.y, self.beta = gurobi.plan_model(model, instance, self.data)
        self._sizes = kit.SiteSizes(instance)
        self._in_cuts = self.y + [model.addVar(ub=1) for _ in range(instance.n_sites)]
        for site, size in enumerate(self._in_cuts[len(self.y) :]):
            model.addConstr(gp.quicksum(self._sizes.shares[k] * self.y[k] for k in instance.choices_at(site)) == size)
        model.Params.Heuristics = model.Params.Presolve = 0  # Each costs more time than it saves.

    def side(self, zone: int, slopes: Floats) -> gp.LinExpr:
        """The left of a cut."""
        terms = self._sizes.compact(slopes)
        used = np.flatnonzero(terms)
        return gp.LinExpr([1.0, *terms[used].tolist()], [self.beta[zone], *(self._in_cuts[k] for k in used.tolist())])

    def add_cut(self, zone: int, floor: float, slopes: Floats) -> None:
        self.model.addConstr(self.side(zone, slopes) >= floor)


@contextmanager
def new_master(instance: Instance) -> Iterator[Master]:
    with gurobi.environment() as env, gp.Model(env=env) as model:
        yield Master(model, instance)


def check_licence(instance: Instance) -> None:
    """For the master with one round of cuts."""
    data = _coefficients(instance)
    both = 2 * instance.n_sites + len(data.worth) + len(data.covers)
    gurobi.check_licence(instance.n_choices + both, len(kit.plan_rows(instance)) + both)


def _coefficients(instance: Instance) -> kit.Coefficients:
    return kit.coefficients(instance, cap=1e12, covers=True)
