"""A roll-out as tables and charts, whose figures are plain numbers."""

import itertools

from cfld_core import Chart, Grid, InputError, Market, Panel, Result, Series, Tables
from cfld_files import Briefing, cash_flow_table
from cfld_rollout.answer import Rollout
from cfld_rollout.schedule import Schedule
from cfld_rollout.showing import wording

TOGETHER = "All years together"
ONE_AT_A_TIME = "One year at a time"
_TOPICS_OF_ONE_PERIOD = ("Outlook", "Investment")  # What a report assumes about these does not hold in a roll-out.


def required_schedule(found: Rollout) -> Schedule:
    """Return the schedule, or raise `InputError` if there is none."""
    if found.schedule is None:
        raise InputError(f"The roll-out has no schedule to show. {found.message}")
    return found.schedule


def all_tables(market: Market, found: Rollout, schedule: Schedule) -> Tables:
    """Return the decisions for programs, and every table for readers."""
    rows = [(decision.id, decision.option, decision.year, decision.investment) for decision in schedule.decisions]
    data = Grid("plan", ["site", "level", "year", "investment"], rows, kinds=["text", "text", "number", "amount"])
    views = [summary(market, found), years(schedule), cash_flow(market, schedule)]
    if wording.differs_from_year_by_year(found):
        views.append(side_by_side(found))
    views.append(assumptions(market, found))
    if found.warnings:
        views.append(Grid("warnings", ["Warning"], [[warning] for warning in found.warnings], kinds=["text"]))
    return Tables(data=data, views=views)


def schedules(found: Rollout) -> dict[str, Schedule]:
    """Return the schedules to show side by side, by their header."""
    both = {TOGETHER: found.schedule, ONE_AT_A_TIME: found.year_by_year}
    if not wording.differs_from_year_by_year(found):
        del both[ONE_AT_A_TIME]
    return {header: schedule for header, schedule in both.items() if schedule is not None}


def summary(market: Market, found: Rollout) -> Grid:
    """Return a row for each way to plan, with what its schedule returns."""
    rows = []
    for title, schedule in schedules(found).items():
        appraisal = schedule.appraisal
        irr = f"none: {appraisal.no_irr}" if appraisal.irr is None else appraisal.irr
        payback = f"none: {appraisal.no_payback}" if appraisal.payback is None else round(appraisal.payback, 1)
        rows.append((title, schedule.npv, schedule.investment, irr, payback))
    header = ["Planned", "Net present value", "Investment", "Rate of return", "Payback, years"]
    proof = "The schedule for all years together is proven best." if found.status == "optimal" else found.message
    note = f"{wording.npv_note(market)} {proof}"
    if found.warnings:
        note += " Read the warnings first."
    return Grid("summary", header, rows, note, kinds=["text", "amount", "amount", "share", "number"])


def decisions(schedule: Schedule) -> Grid:
    """Return a row for each decision."""
    rows = [
        (decision.id, wording.action(decision), decision.year, decision.investment) for decision in schedule.decisions
    ]
    header = ["Site or store", "Decision", "Year", "Investment"]
    total = ["Total", None, None, schedule.investment]
    return Grid("decisions", header, rows, kinds=["text", "text", "number", "amount"], total=total)


def years(schedule: Schedule) -> Grid:
    """Return a row for each year that has a budget."""
    rows = [[year.year, year.available, year.spent, year.gain, year.share] for year in schedule.years]
    note = "The gain is the margin on net new sales less running costs, against doing nothing in the same year."
    header = ["Year", "Available", "Spent", "Gain", "Market share"]
    return Grid("years", header, rows, note, kinds=["number", "amount", "amount", "signed", "share"])


def cash_flow(market: Market, schedule: Schedule) -> Grid:
    """Return a row for now, and one for the end of each year up to the horizon."""
    later_count = len(schedule.flows) - 1 - len(schedule.years)
    gains = [0.0, *(year.gain for year in schedule.years), *[schedule.years[-1].gain] * later_count]
    investments = [*(-year.investment for year in schedule.years), *[0.0] * (later_count + 1)]
    return cash_flow_table({"Investment": investments, "Gain": gains}, market.settings.discount_rate or 0.0)


def side_by_side(found: Rollout) -> Grid:
    """Return a row for each site and own store, with what each way to plan does there."""
    columns = [
        {decision.id: f"{wording.action(decision)}, year {decision.year}" for decision in schedule.decisions}
        for schedule in schedules(found).values()
    ]
    places = dict.fromkeys(itertools.chain(*columns))
    rows = [[place, *(column.get(place, "-") for column in columns)] for place in places]
    header = ["Site or store", *schedules(found)]
    return Grid("one year at a time", header, rows, kinds=["text"] * len(header))


def assumptions(market: Market, found: Rollout) -> Grid:
    """Return a row for each assumption, with its topic."""
    of_one_period = Briefing(market, Result(solver=found.solver, status="feasible", profit=0.0)).table("assumptions")
    rows = [["Time", sentence] for sentence in wording.assumptions_on_time(market, found)]
    rows += [[str(topic), str(text)] for topic, text in of_one_period.rows if topic not in _TOPICS_OF_ONE_PERIOD]
    return Grid("assumptions", of_one_period.header, rows, kinds=of_one_period.kinds)


def chart(found: Rollout, schedule: Schedule) -> Chart:
    """Return the cash flow of each year, and its running total beside that of planning one year at a time."""
    periods = range(len(schedule.flows))
    totals = [
        Series(title, periods, list(itertools.accumulate(shown.flows))) for title, shown in schedules(found).items()
    ]
    across = "Years from now"
    bars = Series("", periods, schedule.flows)
    return Chart(
        [
            Panel(title="Running total of the cash flow", x_label=across, y_label="", series=totals),
            Panel(title="Cash flow", x_label=across, y_label="", series=[bars], categories=list(map(str, periods))),
        ]
    )
