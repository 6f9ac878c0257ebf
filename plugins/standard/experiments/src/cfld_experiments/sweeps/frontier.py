"""The frontier: net present value against the investment budget, and where each decision enters and leaves."""

from collections.abc import Sequence

from cfld_core import Difference, Grid, Panel, Plan, Series
from cfld_experiments.sweeps.what_if import Answer

SETTING = "investment_budget"
CHARTED_PLACES = 30  # those that enter first
NOTE = "Each step happens somewhere between its budget and the next smaller one that was tried."


def frontier(answers: Sequence[Answer]) -> list[Answer]:
    """Return the answers that have a plan, from the smallest budget up. It is empty unless only that was varied."""
    if list(answers[0].point) != [SETTING]:
        return []
    with_plan = [answer for answer in answers if answer.result.npv is not None]
    return sorted(with_plan, key=_budget)


def steps(answers: Sequence[Answer]) -> list[tuple[float, Difference]]:
    """Return each way in which a plan differs from that of the next smaller budget, with its budget."""
    differences = []
    previous = Plan()
    for answer in frontier(answers):
        plan = answer.result.whole_plan
        differences += [(_budget(answer), difference) for difference in previous.differences(plan)]
        previous = plan
    return differences


def grid(answers: Sequence[Answer]) -> Grid:
    """Return a row for each of the `steps`."""
    rows = [(budget, difference.id, _in_words(difference)) for budget, difference in steps(answers)]
    is_proven = all(answer.result.status == "optimal" for answer in frontier(answers))
    note = NOTE if is_proven else f"{NOTE} Some plans are not proven best, so a step may be chance."
    header = ["Investment budget", "Site or store", "Step"]
    return Grid("frontier", header, rows, note, kinds=["number", "text", "text"])


def _in_words(difference: Difference) -> str:
    if difference.before is None:
        return f"enters ({difference.after})"
    if difference.after is None:
        return "leaves"
    return f"{difference.after} instead of {difference.before}"


def panels(answers: Sequence[Answer]) -> list[Panel]:
    """Return the frontier, and a lane for each site and own store with the budgets whose plans include it."""
    plans = frontier(answers)
    # A plan also fits every larger budget, so its value is within reach at least until the next one.
    value = Series("", [_budget(answer) for answer in plans], [answer.result.npv or 0.0 for answer in plans])
    drawn = [Panel(title="Net present value", x_label=SETTING, y_label="", series=[value], steps=True)]

    places = list(dict.fromkeys(difference.id for _, difference in steps(answers)))
    if places:
        drawn.append(_lanes_panel(plans, places))
    return drawn


def _lanes_panel(plans: Sequence[Answer], places: list[str]) -> Panel:
    lanes = places[:CHARTED_PLACES]
    points_by_option: dict[str, list[tuple[float, int]]] = {}
    for answer in plans:
        for place, option in answer.result.whole_plan.items():
            if place in lanes:
                points_by_option.setdefault(option, []).append((_budget(answer), lanes.index(place)))
    series = [
        Series(option, [budget for budget, _ in points], [lane for _, lane in points], points=True)
        for option, points in points_by_option.items()
    ]
    title = "In the plan" if lanes == places else f"In the plan: the first {len(lanes)} of {len(places):,}"
    return Panel(title=title, x_label=SETTING, y_label="", series=series, lanes=lanes)


def _budget(answer: Answer) -> float:
    return answer.point[SETTING]
