"""The MILP of outer approximation: the plans, and the cuts found so far."""

import numpy as np
from pyscipopt import quicksum

from cfld_core import Instance, kit
from cfld_core.kit import scip
from cfld_scip_oa.submodular import Floats


class Master:
    def __init__(self, instance: Instance, data: kit.Coefficients) -> None:
        self.model, _, self.y, self._beta = scip.plan_model(instance, data)

    def add_cut(self, zone: int, floor: float, slopes: Floats) -> None:
        self.model.addCons(self._beta[zone] + quicksum(slopes[k] * self.y[k] for k in np.flatnonzero(slopes)) >= floor)

    def write(self, name: str) -> None:
        self.model.writeProblem(name, verbose=False)
