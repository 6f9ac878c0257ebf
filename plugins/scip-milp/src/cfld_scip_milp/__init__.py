"""The McCormick MILP of Lin and Tian, on SCIP."""

from importlib import import_module

from cfld_core import Control, Instance, Option, Outcome, Solver, hookimpl, kit

CFLD_HOOKS = 1
MOST_TERMS = 150_000  # Each term is a variable and four constraints.


class ScipMilp(Solver):
    name = "scip-milp"
    formulation = "McCormick MILP"
    backend = "SCIP"
    packages = ("pyscipopt",)
    priority = 10
    constraints = frozenset({"required", "max_open", "budget", "rows"})
    options = (Option("verbose", False, "Show SCIP's log."), kit.WRITE)
    native_options = True

    def prepare(self, control: Control) -> None:
        import_module("cfld_scip_milp.model")

    def check(self, instance: Instance) -> None:
        kit.check_size(self.name, instance, MOST_TERMS)

    def solve(self, instance: Instance, control: Control) -> Outcome:
        from cfld_scip_milp.model import solve

        return solve(instance, control)


@hookimpl
def cfld_solvers() -> list[Solver]:
    return [ScipMilp()]
