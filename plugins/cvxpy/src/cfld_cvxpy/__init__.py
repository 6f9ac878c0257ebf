"""The convex model of Lin and Tian, through CVXPY."""

from importlib import import_module

from cfld_core import Control, Instance, Option, Outcome, Solver, hookimpl, kit

CFLD_HOOKS = 1
MOST_TERMS = 2_000_000


class Cvxpy(Solver):
    name = "cvxpy"
    formulation = "Convex, through inv_pos"
    backend = "SCIP, or another through CVXPY"
    packages = ("cvxpy", "pyscipopt", "gurobipy", "cplex")
    priority = 30
    constraints = frozenset({"required", "max_open", "budget", "rows"})
    options = (
        Option("backend", "SCIP", "SCIP, GUROBI, CPLEX, or another that CVXPY knows."),
        Option("verbose", False, "Show the back end's log."),
        kit.WRITE,
    )
    native_options = True

    def prepare(self, control: Control) -> None:
        import_module("cfld_cvxpy.backends").prepare(control)

    def check(self, instance: Instance) -> None:
        kit.check_size(self.name, instance, MOST_TERMS)

    def solve(self, instance: Instance, control: Control) -> Outcome:
        from cfld_cvxpy.backends import solve

        return solve(instance, control)


@hookimpl
def cfld_solvers() -> list[Solver]:
    return [Cvxpy()]
