"""Haase's linear model, on HiGHS."""

from importlib import import_module

from cfld_core import Control, Instance, Option, Outcome, Solver, hookimpl, kit

CFLD_HOOKS = 1
MOST_TERMS = 500_000  # Each term is a variable and two constraints.


class HighsMilp(Solver):
    name = "highs-milp"
    formulation = "Haase's MILP"
    backend = "HiGHS"
    packages = ("highspy",)
    priority = 15
    constraints = frozenset({"required", "max_open", "budget", "rows"})
    options = (Option("verbose", False, "Show the log of HiGHS."), kit.WRITE)
    native_options = True

    def prepare(self, control: Control) -> None:
        import_module("cfld_highs_milp.backend")

    def check(self, instance: Instance) -> None:
        kit.check_size(self.name, instance, MOST_TERMS)

    def solve(self, instance: Instance, control: Control) -> Outcome:
        from cfld_highs_milp.backend import solve

        return solve(instance, control)


@hookimpl
def cfld_solvers() -> list[Solver]:
    return [HighsMilp()]
