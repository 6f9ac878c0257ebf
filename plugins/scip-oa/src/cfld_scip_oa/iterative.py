"""Algorithm 1 of Lin and Tian: solve, cut at the plan found, and solve again until a plan repeats."""

import numpy as np
from pyscipopt import quicksum

from cfld_core import Control, Instance, Outcome, kit
from cfld_core.kit import scip
from cfld_scip_oa.cuts import indicator, safe_cuts


def solve(instance: Instance, control: Control) -> Outcome:
    data = kit.coefficients(instance, cap=1e12, covers=True)
    model, _, y, beta = scip.plan_model(instance, data)
    if data.steep:  # On such cuts, SCIP's dual reductions can lose the optimum.
        model.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False})
    scip.configure(model, control)
    plan, visited = instance.feasible_plan() or [], []
    bound, nodes = instance.scale - instance.cost[instance.cheapest_plan()].sum(), 0
    while plan not in visited:
        visited.append(plan)
        floors, slopes = safe_cuts(kit.tangent_cuts, data.b, indicator(plan, instance.n_choices))
        for beta_i, floor, row in zip(beta, floors, slopes, strict=True):
            if not control.should_stop():
                model.addCons(beta_i + quicksum(row[k] * y[k] for k in np.flatnonzero(row)) >= floor)
        if control.should_stop():
            break
        master = scip.optimize(model, y, data.unit, control)
        model.freeTransform()
        bound, nodes = min(bound, np.inf if master.bound is None else master.bound), nodes + (master.nodes or 0)
        control.report(bound=bound, nodes=nodes)
        plan = plan if master.plan is None else [int(choice) for choice in master.plan]
    return Outcome(max(visited, key=instance.profit), bound, "a plan repeated", nodes)
