"""z_i = 1 + b_i·y, and the rotated cone β_i·z_i ≥ 1."""

import gurobipy as gp
from gurobipy import GRB

from cfld_core import Instance, kit


def build(model: gp.Model, instance: Instance, data: kit.Coefficients, *, with_x: bool) -> list[gp.Var]:
    """Fill the model, and return y. The paper's x_j = Σ y_jr is redundant, but good to branch on."""
    y = [model.addVar(vtype=GRB.BINARY, obj=-cost) for cost in data.cost]
    for row in kit.plan_rows(instance):
        total = gp.LinExpr(row.coefficients, [y[k] for k in row.choices])
        model.addLConstr(total, GRB.EQUAL if row.equal else GRB.LESS_EQUAL, row.limit)
    for site in range(instance.n_sites if with_x else 0):
        model.addConstr(gp.quicksum(y[k] for k in instance.choices_at(site)) == model.addVar(vtype=GRB.BINARY))
    for worth, reaching in data.covers:
        model.addConstr(model.addVar(ub=1, obj=worth) <= gp.quicksum(y[k] for k in reaching))
    for worth, b in zip(data.worth, data.b, strict=True):
        beta, z = model.addVar(ub=1, obj=-worth), model.addVar(lb=1)
        model.addConstr(z == 1 + gp.LinExpr(b.tolist(), y))
        model.addConstr(beta * z >= 1)
    model.ObjCon = data.worth.sum()
    model.ModelSense = GRB.MAXIMIZE
    return y
