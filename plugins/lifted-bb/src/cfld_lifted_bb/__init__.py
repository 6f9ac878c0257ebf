"""The default solver: branch and bound on lifted cuts, with no LP and no licence.

The manual's page "How lifted-bb works" derives the bound and maps this package. The search is in `search.py`, and
the bound that proves its answers is in `node/bound.py`.
"""

from cfld_core import Control, Instance, KeptSearch, Option, Outcome, Solver, hookimpl

CFLD_HOOKS = 1


class LiftedBranchAndBound(Solver):
    """Branch and bound on lifted cuts, with a decomposition into regions for large markets.

    Its methods import the rest of the package, so that a command that does not solve never waits for Numba.
    """

    name = "lifted-bb"
    formulation = "Branch and bound on lifted cuts"
    backend = "Numba"
    packages = ("numba",)
    imports = ("cfld_lifted_bb.compilation",)
    priority = 100
    constraints = frozenset({"required", "max_open", "budget", "rows", "conditions", "consider"})
    options = (Option("regions", "auto", "When to bound by regions.", ("auto", "always", "never")),)

    def prepare(self, control: Control) -> None:
        """Compile the kernels, or load them from the cache, before the clock starts."""
        from cfld_lifted_bb.compilation import compile_kernels

        limited_choice = "consider" in control.constraints
        purpose = "limited choice" if limited_choice else "this machine"
        note = f"Compiling lifted-bb for {purpose}. This happens once."
        compile_kernels(lambda: control.note(note), limited_choice=limited_choice)

    def solve(self, instance: Instance, control: Control) -> Outcome:
        """Return the best plan found and a valid bound, even if the search is stopped early."""
        if instance.consider is not None:
            from cfld_lifted_bb.limited.solving import solve as solve_limited_choice

            return solve_limited_choice(instance, control)
        if instance.conditions is not None:
            from cfld_lifted_bb.conditions.solving import solve as solve_with_conditions

            return solve_with_conditions(instance, control)
        from cfld_lifted_bb.scheduler import solve

        return solve(instance, control)

    def keep(self, instance: Instance) -> KeptSearch | None:
        """Return the state for a series of related solves. Under limited choice, each solve starts afresh."""
        if instance.consider is not None:
            return None
        from cfld_lifted_bb.related.kept_search import KeptComponents

        return KeptComponents(instance)


@hookimpl
def cfld_solvers() -> list[Solver]:
    """Register the solver."""
    return [LiftedBranchAndBound()]
