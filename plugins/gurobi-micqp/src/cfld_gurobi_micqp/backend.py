"""Gurobi's licence, limits, parameters and progress."""

from collections.abc import Iterator
from contextlib import contextmanager

import gurobipy as gp
from gurobipy import GRB

from cfld_core import Control, InputError, Instance, Outcome, Unavailable, kit
from cfld_gurobi_micqp.model import build


@contextmanager
def _new_model(instance: Instance) -> Iterator[gp.Model]:
    try:
        env = gp.Env(params={"OutputFlag": 0})
    except gp.GurobiError as error:
        raise Unavailable(f"Gurobi has no usable licence: {error}") from None
    try:
        with env, gp.Model(env=env) as model:
            yield model
    except gp.GurobiError as error:
        if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise
        raise Unavailable(
            f"This Gurobi licence is size-limited, and the model has {_variables(instance):,} variables "
            "(the licence that comes with pip takes 200)"
        ) from None


def _variables(instance: Instance) -> int:
    data = kit.coefficients(instance, covers=True)
    return instance.n_choices + 2 * len(data.worth) + len(data.covers)


def check_licence(instance: Instance, extra: int = 0) -> None:
    """Ask Gurobi, with an empty model of the same size."""
    with _new_model(instance) as model:
        x = model.addVars(_variables(instance) + extra)
        model.addConstr(x[0] * x[0] <= 1)
        model.optimize()


def solve(instance: Instance, control: Control) -> Outcome:
    data = kit.coefficients(instance, covers=True)
    try:
        check_licence(instance, extra=instance.n_sites)
        with_x = True
    except Unavailable:
        control.note("gurobi-micqp: leaving out the redundant variables x, so that the model fits the licence.")
        with_x = False
    with _new_model(instance) as model:
        y = build(model, instance, data, with_x=with_x)
        _configure(model, control)

        def in_profit(bound: float) -> float | None:
            return bound * data.unit if abs(bound) < GRB.INFINITY else None

        def watch(model: gp.Model, where: int) -> None:
            if where == GRB.Callback.MIPSOL:
                control.report(plan=kit.plan_from(model.cbGetSolution(y)))
            elif where == GRB.Callback.MIP:
                bound, nodes = model.cbGet(GRB.Callback.MIP_OBJBND), model.cbGet(GRB.Callback.MIP_NODCNT)
                control.report(bound=in_profit(bound), nodes=int(nodes))
            if control.should_stop():
                model.terminate()

        model.optimize(watch)
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.UNBOUNDED):
            raise RuntimeError("Gurobi calls this feasible model infeasible, which is numerical trouble")
        plan = kit.plan_from([variable.X for variable in y]) if model.SolCount else None
        bound = None if model.Status == GRB.NUMERIC else in_profit(getattr(model, "ObjBound", GRB.INFINITY))
        return Outcome(plan, bound, f"Gurobi status {model.Status}", int(model.NodeCount))


def _configure(model: gp.Model, control: Control) -> None:
    model.Params.MIPGap = kit.GAP_SHARE * control.gap
    model.Params.Threads = control.threads
    model.Params.TimeLimit = control.time_left()
    model.Params.IntFeasTol = 1e-7  # Otherwise a sliver of a store next to a zone captures it.
    for name, text in control.native.items():
        try:
            info = None if set(name) & set("*?") else model.getParamInfo(name)
            if info is None:
                raise InputError(f'Gurobi has no parameter "{name}".')
            value = kit.parse_like(info[1](), text, f"Gurobi parameter {name}")
            model.setParam(name, value)
        except gp.GurobiError as error:
            raise InputError(f"Gurobi parameter {name}: {error}.") from None
    model.Params.OutputFlag = int(control.options["verbose"])
