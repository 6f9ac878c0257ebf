"""The outer approximation of Lin and Tian on Gurobi: in one tree, or by their iterations."""

from importlib import import_module

from cfld_core import Control, Instance, Option, Outcome, Solver, hookimpl, kit

CFLD_HOOKS = 1
MOST_TERMS = 10_000_000
_VERBOSE = Option("verbose", False, "Show Gurobi's log.")


class _OuterApproximation(Solver):
    backend = "Gurobi"
    packages = ("gurobipy",)
    constraints = frozenset({"required", "max_open", "budget", "rows"})
    native_options = True

    def prepare(self, control: Control) -> None:
        import_module("cfld_core.kit.gurobi").prepare(control)

    def check(self, instance: Instance) -> None:
        from cfld_gurobi_oa.master import check_licence

        kit.check_size(self.name, instance, MOST_TERMS)
        check_licence(instance)


class SingleTree(_OuterApproximation):
    name = "gurobi-oa"
    formulation = "Outer approximation, lazy cuts"
    priority = 35
    options = (
        Option("cuts", "tangent", "The paper's tangents, or the lifted cuts.", ("tangent", "lifted")),
        Option("fractional", True, "Also separate fractional points."),
        Option("start", True, "Start from a plan found by local search."),
        _VERBOSE,
        kit.WRITE,
    )

    def solve(self, instance: Instance, control: Control) -> Outcome:
        from cfld_gurobi_oa.lazy import solve

        return solve(instance, control)


class Iterative(_OuterApproximation):
    name = "gurobi-oa-iterative"
    formulation = "Outer approximation, Algorithm 1"
    priority = 25
    options = (_VERBOSE, kit.WRITE)

    def solve(self, instance: Instance, control: Control) -> Outcome:
        from cfld_gurobi_oa.iterative import solve

        return solve(instance, control)


@hookimpl
def cfld_solvers() -> list[Solver]:
    return [SingleTree(), Iterative()]
