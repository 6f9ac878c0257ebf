"""The best schedule over all years together, checked on the market of each year."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from cfld_core import InputError, Market, Progress, Request, Result, contradictions, diagnose, kit
from cfld_rollout.answer import Rollout
from cfld_rollout.budgets import Budgets
from cfld_rollout.early_years import warnings_of_early_years
from cfld_rollout.schedule import Decision, Schedule, evaluate_schedule
from cfld_rollout.search.all_years import plan_all_years
from cfld_rollout.search.infeasibility import why_infeasible
from cfld_rollout.search.offer import Offer
from cfld_rollout.search.solves import Solves
from cfld_rollout.search.staging import Staging
from cfld_rollout.search.year_by_year import plan_year_by_year
from cfld_rollout.years import Years, warnings_of

AGREEMENT = 1e-9  # The two ways to a net present value may differ by this share of all the money involved.


def rollout(
    market: Market,
    budgets: Iterable[float],
    request: Request | None = None,
    *,
    carry_over: bool = False,
    no_overlap: bool = False,
    should_stop: Callable[[], bool] = lambda: False,
    progress: Callable[[str], None] = lambda line: None,
) -> Rollout:
    """Find which store to open, change or close in which year, for the highest net present value.

    A decision pays its investment at the start of its year, and holds from then on. Each year's gain is measured
    against doing nothing in that year, and comes at its end. The last year's market stays as it is until the horizon.
    The market's limits hold for the finished plan. The answer warns of each condition that an earlier year breaks.

    Args:
        market: The market. It needs a `horizon`.
        budgets: The most that each year may invest, from year 1 on. Only positive investments count.
        request: How to solve. Its time limit is for all solves together.
        carry_over: Whether money that a year leaves unspent passes on to the next. Otherwise it lapses.
        no_overlap: Whether an old store must close no later than the year in which the site that replaces it opens.
            Otherwise it may close in any year.
        should_stop: Once it returns True, the search ends with the best schedule so far.
        progress: Is called often with a line of text that says how far the search is.

    Raises:
        InputError: If an argument is wrong, or the market has no horizon, or one that ends before the budgets do.
    """
    if not isinstance(market, Market):
        raise InputError(f"The market must be a Market, as from read_market, not {type(market).__name__}.")
    if not isinstance(request, Request | None):
        raise InputError(
            f'The request must be a Request, such as Request(solver="scip-oa"), not {kit.quoted(request)}.'
        )
    solves = Solves(request or Request(), should_stop, lambda task, state: progress(_progress_line(task, state)))
    years = Years(market, Budgets.checked(budgets, carry_over), no_overlap=bool(no_overlap))
    offer = Offer(years)
    answer = _search(years, offer, solves)
    warnings = (*diagnose(market), *warnings_of(years), *_warnings_of_budgets(years, offer), *answer.warnings)
    if answer.schedule is not None:
        warnings += tuple(warnings_of_early_years(years, answer.schedule))
    return replace(answer, seconds=solves.seconds, warnings=warnings)


def _search(years: Years, offer: Offer, solves: Solves) -> Rollout:
    # The short solves come first, so that a search that is cut short still has their schedule.
    one_at_a_time = plan_year_by_year(years, offer, solves) if years.last > 1 else None
    staging = Staging(years, offer, offer.copies(), years.weights(), offer.last_year.required)
    start = None if one_at_a_time is None else one_at_a_time.decisions
    result, decisions = plan_all_years(years, offer, staging, solves, start)
    answer = Rollout(
        status=result.status,
        budgets=years.budgets.amounts,
        carry_over=years.budgets.carry_over,
        no_overlap=years.no_overlap,
        solver=result.solver,
        message=result.message,
        interrupted=result.interrupted,
        warnings=result.warnings,
    )
    if result.status == "infeasible":
        return replace(answer, message=why_infeasible(years, solves))
    if result.status == "unavailable":
        return answer

    try:
        joint = None if decisions is None else _checked(years, decisions)
        if joint is not None:
            _check_agreement(joint, result, staging.scale)
        year_by_year = None if start is None else _checked(years, start)
    except _FailedCheck as failure:
        return replace(answer, status="error", message=f"{failure} The schedule was discarded.")
    if years.last == 1:
        answer = replace(answer, year_by_year=joint, year_by_year_proven=result.status == "optimal")
    elif one_at_a_time is not None:
        answer = replace(answer, year_by_year=year_by_year, year_by_year_proven=one_at_a_time.is_proven)

    schedules = [schedule for schedule in (joint, year_by_year) if schedule is not None]
    if not schedules:
        return replace(answer, bound=result.bound)
    best = max(schedules, key=lambda schedule: schedule.npv)
    return _judged(replace(answer, schedule=best), result, staging.scale, solves)


class _FailedCheck(Exception):
    """A schedule is not what its solve took it for."""


def _checked(years: Years, decisions: list[Decision]) -> Schedule:
    schedule, violations = evaluate_schedule(years, decisions)
    if violations:
        raise _FailedCheck(f"The search ended with a schedule that is not feasible: {violations[0]}.")
    return schedule


def _check_agreement(schedule: Schedule, result: Result, scale: float) -> None:
    """Hold what the search maximised against the schedule's cash flows."""
    assert result.profit is not None
    money = scale + sum(map(abs, schedule.flows)) + sum(opening.cost for opening in result.plan)
    if abs(result.profit - schedule.npv) > AGREEMENT * money:
        raise _FailedCheck(
            f"The search took its schedule to be worth {result.profit:,.10g}, but year by year it is worth "
            f"{schedule.npv:,.10g}."
        )


def _judged(answer: Rollout, result: Result, scale: float, solves: Solves) -> Rollout:
    """Return the answer with the status that its schedule earns. That may be better than the joint search's own."""
    assert answer.npv is not None
    if result.status == "error":
        return answer
    stopped = " Stopped: interrupted." if result.interrupted else _why_stopped(result)
    if result.bound is None:
        return replace(answer, status="feasible", message=f"No bound is known, so it is not proven best.{stopped}")
    if contradictions([(result.solver, replace(result, profit=answer.npv))], scale):
        warning = f"{result.solver} claimed a bound that a known schedule disproves. That bound was discarded."
        message = "The solver's bound was false, so the schedule is not proven best."
        return replace(answer, status="feasible", message=message, warnings=(*answer.warnings, warning))

    bound = max(result.bound, answer.npv)
    gap = kit.proven_gap(answer.npv, bound, scale, sum(opening.cost for opening in result.plan))
    if gap is not None and gap <= solves.request.gap:
        return replace(answer, status="optimal", bound=bound, gap=gap, message="")
    room = bound - answer.npv
    shown = f"{room:,.2f}" if room >= 1 else f"{room:.3g}"
    message = f"Not proven best: another schedule may be worth up to {shown} more.{stopped}"
    return replace(answer, status="feasible", bound=bound, gap=gap, message=message)


def _why_stopped(result: Result) -> str:
    _, has_reason, reason = result.message.partition(" Stopped: ")
    if has_reason:
        return f" Stopped: {reason}"
    return f" {result.message}" if result.profit is None else ""


def _warnings_of_budgets(years: Years, offer: Offer) -> Iterator[str]:
    """Yield a warning if the budgets limit nothing, or allow nothing. Either is likely to be a slip."""
    investments = offer.investment[offer.investment > 0]
    if not len(investments):
        yield "The budgets limit nothing, since no site, level or change has an investment. Add a column investment."
    elif all(investments.min() > years.budgets.limit(year) for year in years.budgets.years):
        yield (
            f"No year can pay for even the smallest investment, {investments.min():,.12g}. "
            "Give the budgets in the unit of the investments."
        )


def _progress_line(task: str, state: Progress) -> str:
    if state.note:
        return state.note
    if state.gap is None:
        return f"{task}, with {state.solver}"
    return f"{task}, with {state.solver}: gap {state.gap:.2%}"
