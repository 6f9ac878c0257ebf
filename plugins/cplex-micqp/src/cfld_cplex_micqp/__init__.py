"""The rotated-cone model of Lin and Tian, on CPLEX."""

from importlib import import_module

from cfld_core import Control, Instance, Option, Outcome, Solver, hookimpl, kit

CFLD_HOOKS = 1
MOST_TERMS = 20_000_000


class CplexMicqp(Solver):
    name = "cplex-micqp"
    formulation = "Rotated-cone MICQP"
    backend = "CPLEX"
    packages = ("cplex",)
    priority = 40
    constraints = frozenset({"required", "max_open", "budget", "rows"})
    options = (Option("verbose", False, "Show CPLEX's log."), kit.WRITE)
    native_options = True

    def prepare(self, control: Control) -> None:
        import_module("cfld_cplex_micqp.backend")

    def check(self, instance: Instance) -> None:
        from cfld_cplex_micqp.backend import check_licence

        kit.check_size(self.name, instance, MOST_TERMS)
        check_licence(instance)

    def solve(self, instance: Instance, control: Control) -> Outcome:
        from cfld_cplex_micqp.backend import solve

        return solve(instance, control)


@hookimpl
def cfld_solvers() -> list[Solver]:
    return [CplexMicqp()]
