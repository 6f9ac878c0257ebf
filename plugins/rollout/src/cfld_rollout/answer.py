"""What comes of planning a roll-out."""

from dataclasses import dataclass, fields
from typing import Any, Literal

from cfld_rollout.schedule import Schedule

FORMAT = 1
Status = Literal["optimal", "feasible", "infeasible", "no_solution", "unavailable", "error"]
_NO_SCHEDULE: dict[str, Any] = {"npv": None, "investment": None, "plan": [], "changes": [], "years": [], "flows": []}


@dataclass(frozen=True, kw_only=True)
class Rollout:
    """The answer of `rollout`.

    Attributes:
        status: As for a `Result`. `"optimal"` means that the schedule is proven best within the gap, over all years
            together.
        schedule: The best schedule found, or None.
        bound: The highest net present value that any schedule can have. It is None if nothing is proven.
        gap: How far the bound lies above the net present value, as a share of the net present value.
        year_by_year: The schedule that comes of planning one year at a time, or None if that was cut short.
        year_by_year_proven: Whether each year of that schedule is proven best, for that year alone.
        budgets: The budget of each year.
        carry_over: Whether unspent money passed on to the next year.
        no_overlap: Whether an old store had to close no later than the year in which its replacement opens.
        solver: The name of the solver.
        seconds: The time that all solves took, without compilation.
        message: Why the status is not `"optimal"`.
        interrupted: Whether `should_stop` or Ctrl-C ended the search.
        warnings: What looks wrong in the market, in the budgets or in the solver's answer, and what the schedule
            breaks before its last year.
    """

    status: Status
    schedule: Schedule | None = None
    bound: float | None = None
    gap: float | None = None
    year_by_year: Schedule | None = None
    year_by_year_proven: bool = False
    budgets: tuple[float, ...]
    carry_over: bool
    no_overlap: bool = False
    solver: str
    seconds: float = 0.0
    message: str = ""
    interrupted: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def npv(self) -> float | None:
        """The net present value of the schedule, against doing nothing. It is None without a schedule."""
        return None if self.schedule is None else self.schedule.npv

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as it is saved: plain values, with a format version. The schedule's stand at the top."""
        saved = {"format": FORMAT} | {field.name: getattr(self, field.name) for field in fields(self)}
        del saved["schedule"]
        saved["budgets"] = list(self.budgets)
        saved["warnings"] = list(self.warnings)
        saved["year_by_year"] = None if self.year_by_year is None else self.year_by_year.to_dict()
        return saved | (_NO_SCHEDULE if self.schedule is None else self.schedule.to_dict())
