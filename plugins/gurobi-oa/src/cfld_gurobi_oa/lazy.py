"""Outer approximation in one tree: a callback enforces β_i ≥ 1/(1 + b_i·y) by cuts."""

from dataclasses import replace

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from cfld_core import Control, Instance, Outcome, kit
from cfld_core.kit import gurobi
from cfld_gurobi_oa.master import Floats, Master, new_master

FEASIBILITY = 1e-7
FRACTIONAL_VIOLATION = 1e-3  # Shallower cuts cost more LP time than they save.
FIRST_NODES, THEN_EVERY = 100, 50  # Fractional cuts at more nodes than these slow the LP more than they help.


def solve(instance: Instance, control: Control) -> Outcome:
    file = kit.ModelFile(control)
    with new_master(instance) as master:
        model, shares = master.model, _Shares(instance, master, control, keep=bool(file))
        model.Params.LazyConstraints, model.Params.FeasibilityTol = 1, FEASIBILITY
        gurobi.configure(model, control)
        if control.options["start"]:
            shares.consider(kit.start_plan(instance, control.should_stop))
        outcome = gurobi.optimize(model, master.y, master.data.unit, control, shares)
        for cut in shares.kept or ():
            master.add_cut(*cut)
        file.write(model.write, master.data.unit)
        return replace(outcome, plan=shares.best)


class _Shares:
    def __init__(self, instance: Instance, master: Master, control: Control, *, keep: bool) -> None:
        self._instance, self._master, self._control = instance, master, control
        self._family = kit.lifted_cuts if control.options["cuts"] == "lifted" else kit.tangent_cuts
        self._variables, self._profit, self._offered = master.y + master.beta, -np.inf, True
        self.best: list[int] | None = None
        self.kept: list[tuple[int, float, Floats]] | None = [] if keep else None  # the cuts added

    def consider(self, plan: list[int]) -> None:
        """Gurobi forgets a plan whose β is cut off, so the best is kept here, and offered back with its true β."""
        if not self._instance.violation(plan) and (profit := self._instance.profit(plan)) > self._profit:
            self.best, self._profit, self._offered = plan, profit, False
            self._control.report(plan=plan)

    def __call__(self, model: gp.Model, where: int) -> None:
        choices = self._instance.n_choices
        if where == GRB.Callback.MIPSOL:
            y, beta = np.split(np.clip(model.cbGetSolution(self._variables), 0, 1), [choices])
            self.consider(kit.plan_from(y))
            self._separate(np.round(y), y, beta, 2 * FEASIBILITY)
        elif where == GRB.Callback.MIPNODE:
            if not self._offered:
                y, self._offered = np.isin(np.arange(choices), self.best or []).astype(np.float64), True
                model.cbSetSolution(self._variables, np.append(y, 1 / (1 + self._master.data.b @ y)).tolist())
            nodes = model.cbGet(GRB.Callback.MIPNODE_NODCNT)
            solved = model.cbGet(GRB.Callback.MIPNODE_STATUS) == GRB.OPTIMAL
            if self._control.options["fractional"] and solved and (nodes <= FIRST_NODES or nodes % THEN_EVERY == 0):
                y, beta = np.split(np.clip(model.cbGetNodeRel(self._variables), 0, 1), [choices])
                self._separate(y, y, beta, FRACTIONAL_VIOLATION)

    def _separate(self, point: Floats, y: Floats, beta: Floats, depth: float) -> None:
        """Add the cuts at `point` that (y, β) violates by `depth`. As user cuts, they would help less."""
        floors, slopes = kit.safe_cuts(self._family, self._master.data.b, point)
        for zone in np.flatnonzero(floors - slopes @ y - beta > depth).tolist():
            self._master.model.cbLazy(self._master.side(zone, slopes[zone]), GRB.GREATER_EQUAL, floors[zone])
            if self.kept is not None:
                self.kept.append((zone, floors[zone], slopes[zone].copy()))
