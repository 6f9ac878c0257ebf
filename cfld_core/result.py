"""What a solve gives back, during the search and after it."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from cfld_core.version import RESULT_FORMAT

Status = Literal["optimal", "feasible", "infeasible", "no_solution", "unavailable", "error"]


@dataclass(frozen=True)
class Opening:
    """A new store. `revenue` is its own takings times the margin, before any loss at own stores."""

    site: str
    level: str
    revenue: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a running solve. The bound is the solver's claim, not yet checked."""

    solver: str
    seconds: float | None = None  # None until the clock starts
    profit: float | None = None
    bound: float | None = None
    nodes: int | None = None
    note: str = ""
    choices: tuple[int, ...] | None = None  # the best plan so far, as choices of the instance

    @property
    def gap(self) -> float | None:
        return None if self.profit is None or self.bound is None else relative_gap(self.profit, self.bound)


@dataclass(frozen=True, kw_only=True)
class Result:
    solver: str
    status: Status
    profit: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    plan: tuple[Opening, ...] = ()
    message: str = ""
    nodes: int | None = None
    rejected_bound: float | None = None  # a bound that the solver claimed and the core disproved
    interrupted: bool = False
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The result as it is saved: plain values, with a format version."""
        plan = [asdict(opening) for opening in self.plan]
        return {"format": RESULT_FORMAT, **asdict(self), "plan": plan, "warnings": list(self.warnings)}


def relative_gap(profit: float, bound: float) -> float | None:
    """(bound − profit)/|profit|, or None where that has no finite value."""
    if bound <= profit:
        return 0.0
    gap = (bound - profit) / abs(profit) if profit else float("inf")
    return gap if gap < float("inf") else None
