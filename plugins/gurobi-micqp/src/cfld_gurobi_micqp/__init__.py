"""The rotated-cone model of Lin and Tian, on Gurobi."""

from importlib import import_module

from cfld_core import Control, Instance, Option, Outcome, Solver, hookimpl, kit

CFLD_HOOKS = 1
MOST_TERMS = 20_000_000


class GurobiMicqp(Solver):
    name = "gurobi-micqp"
    formulation = "Rotated-cone MICQP"
    backend = "Gurobi"
    packages = ("gurobipy",)
    priority = 50
    constraints = frozenset({"required", "max_open", "budget", "rows"})
    options = (Option("verbose", False, "Show Gurobi's log."), kit.WRITE)
    native_options = True

    def prepare(self, control: Control) -> None:
        import_module("cfld_gurobi_micqp.model")
        import_module("cfld_core.kit.gurobi").prepare(control)

    def check(self, instance: Instance) -> None:
        from cfld_gurobi_micqp.model import check_licence

        kit.check_size(self.name, instance, MOST_TERMS)
        check_licence(instance, kit.coefficients(instance, covers=True), with_x=False)

    def solve(self, instance: Instance, control: Control) -> Outcome:
        from cfld_gurobi_micqp.model import solve

        return solve(instance, control)


@hookimpl
def cfld_solvers() -> list[Solver]:
    return [GurobiMicqp()]
