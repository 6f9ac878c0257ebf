"""β_i = 1/(1 + b_i·y), made linear through z_ik = y_k·β_i."""

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, quicksum

from cfld_core import Control, Instance, Outcome, kit
from cfld_core.kit import scip


def solve(instance: Instance, control: Control) -> Outcome:
    data, file = kit.coefficients(instance, covers=True), kit.ModelFile(control)
    first_choices = [instance.choices_at(site).start for site in range(instance.n_sites)]
    lowest = 1 / (1 + np.maximum.reduceat(data.b, first_choices, axis=1).sum(axis=1))
    model, _, y, beta = scip.plan_model(instance, data, lowest.tolist())
    model.setSeparating(SCIP_PARAMSETTING.OFF)  # SCIP would stay at the root, adding cuts that gain little.
    scip.configure(model, control)
    for b, beta_i, low in zip(data.b, beta, lowest, strict=True):
        if control.should_stop():
            return Outcome(None)
        z = {k: model.addVar() for k in np.flatnonzero(b)}
        # The paper has = here. The objective makes it tight, and as an equation it lets rounding cut off plans.
        model.addCons(quicksum(b[k] * z[k] for k in z) + beta_i >= 1)
        for k in z:
            model.addCons(z[k] >= beta_i - (1 - y[k]))
            model.addCons(z[k] >= low * y[k])
            model.addCons(z[k] <= beta_i - low * (1 - y[k]))
            model.addCons(z[k] <= y[k])
    file.write(lambda name: model.writeProblem(name, verbose=False), data.unit)
    return scip.optimize(model, y, data.unit, control)
