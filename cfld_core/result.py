"""What a solve gives back, during the search and after it."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from cfld_core.tabular import Tabular
from cfld_core.version import result_format

Status = Literal["optimal", "feasible", "infeasible", "no_solution", "unavailable", "error"]


@dataclass(frozen=True)
class Opening:
    """A new store. `revenue` is its margin earned: its own sales times the margin, before any loss at own stores."""

    site: str
    level: str
    revenue: float
    cost: float


@dataclass(frozen=True)
class Change:
    """A change to an own store. `cost` and `revenue` say how the store's own rise, so a closure has both negative."""

    store: str
    change: str
    cost: float
    revenue: float = 0.0


@dataclass(frozen=True)
class Share:
    """The demand that a chain wins, or that the company wins in a segment; and its share of all there is."""

    id: str
    demand_before: float
    demand_after: float
    share_before: float
    share_after: float


class Openings(tuple[Opening, ...]):
    """The new stores of a plan that also has changes. It carries them, so that `evaluate` prices the whole plan."""

    changes: tuple[Change, ...] = ()


def whole_plan(openings: Iterable[Opening], changes: tuple[Change, ...]) -> tuple[Opening, ...]:
    plan = Openings(openings)
    plan.changes = changes
    return plan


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
class Result(Tabular):
    solver: str
    status: Status
    profit: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    plan: tuple[Opening, ...] = ()
    changes: tuple[Change, ...] = ()
    chains: tuple[Share, ...] = ()  # the company first; empty unless the competitors have chains
    message: str = ""
    nodes: int | None = None
    rejected_bound: float | None = None  # a bound that the solver claimed and the core disproved
    interrupted: bool = False
    warnings: tuple[str, ...] = ()
    _unsaved: tuple[str, ...] = field(default=(), repr=False, compare=False)  # keys that its file did not have

    def __post_init__(self) -> None:
        if changes := tuple(self.changes or getattr(self.plan, "changes", ())):
            object.__setattr__(self, "changes", changes)
            object.__setattr__(self, "plan", whole_plan(self.plan, changes))

    def to_dict(self) -> dict[str, Any]:
        """The result as it is saved: plain values, with a format version."""
        values = {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in asdict(self).items()
            if name != "_unsaved" and (value or name not in self._unsaved)
        }
        return {"format": result_format(bool(self.changes)), **values}


def relative_gap(profit: float, bound: float) -> float | None:
    """(bound − profit)/|profit|, or None where that has no finite value."""
    if bound <= profit:
        return 0.0
    gap = float((bound - profit) / abs(profit)) if profit else float("inf")
    return gap if gap < float("inf") else None
