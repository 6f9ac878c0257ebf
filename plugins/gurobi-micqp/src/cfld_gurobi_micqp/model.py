"""z_i = 1 + b_i·y, and the rotated cone β_i·z_i ≥ 1."""

import gurobipy as gp

from cfld_core import Control, Instance, Outcome, Unavailable, kit
from cfld_core.kit import gurobi


def check_licence(instance: Instance, data: kit.Coefficients, *, with_x: bool) -> None:
    variables = instance.n_choices + with_x * instance.n_sites + 2 * len(data.worth) + len(data.covers)
    gurobi.check_licence(variables, quadratic=True)


def solve(instance: Instance, control: Control) -> Outcome:
    data, file, with_x = kit.coefficients(instance, covers=True), kit.ModelFile(control), True
    with gurobi.environment() as env, gp.Model(env=env) as model:
        try:
            check_licence(instance, data, with_x=True)
        except Unavailable:
            control.note("gurobi-micqp: leaving out the redundant variables x, so that the model fits the licence.")
            with_x = False
        y, beta = gurobi.plan_model(model, instance, data, with_x=with_x)
        for beta_i, b in zip(beta, data.b, strict=True):
            z = model.addVar(lb=1)
            model.addConstr(z == 1 + gp.LinExpr(b.tolist(), y))
            model.addConstr(beta_i * z >= 1)
        file.write(model.write, data.unit)
        model.Params.Cuts = 0  # They cost more time than they save.
        gurobi.configure(model, control)
        return gurobi.optimize(model, y, data.unit, control)
