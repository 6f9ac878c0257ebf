"""The answers of a sweep as rows, counts and a chart."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from cfld_core import Chart, Panel, Series
from cfld_experiments.sweeps import frontier
from cfld_experiments.sweeps.what_if import Answer

CHARTED_SITES = 30
NPV_NOTE = "It is net of the investment, spread over the horizon. The net present value is that of the whole horizon."


class ChangeFrequency(NamedTuple):
    store: str
    change: str
    cost: float  # the mean, over the plans that make it
    chosen: float  # the share of plans that make it


def have_npv(answers: Sequence[Answer]) -> bool:
    """Say whether the plans are judged over a horizon."""
    return any(answer.result.npv is not None for answer in answers)


def money_columns(answers: Sequence[Answer]) -> dict[str, str]:
    """Return the headers of the amounts that readers are shown, by their key in `rows`."""
    if have_npv(answers):
        return {"profit": "Profit", "npv": "Net present value", "investment": "Investment"}
    return {"profit": "Profit"}


def rows(answers: Sequence[Answer]) -> list[dict[str, Any]]:
    """Return a row of plain values for each answer."""
    has_changes = any(answer.result.changes for answer in answers)
    has_npv = have_npv(answers)
    table = []
    for answer in answers:
        result = answer.result
        row: dict[str, Any] = dict(answer.point)
        for name in ("status", "profit", "bound", "gap", "seconds"):
            row[name] = getattr(result, name)
        row["stores"] = None if result.profit is None else len(result.plan)
        row["share"] = answer.share
        row["plan"] = " ".join(f"{opening.site}:{opening.level}" for opening in result.plan)
        if has_changes:
            row["changes"] = " ".join(f"{change.store}:{change.change}" for change in result.changes)
        if has_npv:
            row |= {"npv": result.npv, "investment": None if result.npv is None else result.investment}
        table.append(row)
    return table


def change_frequencies(answers: Sequence[Answer]) -> list[ChangeFrequency]:
    """Return each change that some plan makes, the most frequent first."""
    results = [answer.result for answer in answers if answer.result.profit is not None]
    costs_by_change: dict[tuple[str, str], list[float]] = {}
    for result in results:
        for change in result.changes:
            costs_by_change.setdefault((change.store, change.change), []).append(change.cost)
    frequencies = [
        ChangeFrequency(store, change, cost=sum(costs) / len(costs), chosen=len(costs) / len(results))
        for (store, change), costs in costs_by_change.items()
    ]
    return sorted(frequencies, key=lambda frequency: -frequency.chosen)


def site_frequencies(answers: Sequence[Answer]) -> list[tuple[str, float]]:
    """Return the share of plans that open each site, the most frequent first."""
    plans = [answer.result.plan for answer in answers if answer.result.profit is not None]
    counts = Counter(opening.site for plan in plans for opening in plan)
    return [(site, count / len(plans)) for site, count in counts.most_common()]


def chart(answers: Sequence[Answer]) -> Chart:
    """Return a chart with the first setting across, and a line for each value of the second."""
    across, *others = answers[0].point
    lines: dict[str, list[dict[str, Any]]] = {}
    for row in sorted(rows(answers), key=lambda row: [row[name] for name in (*others, across)]):
        if row["profit"] is not None:
            label = ", ".join(f"{name} = {row[name]:,g}" for name in others)
            lines.setdefault(label, []).append(row)

    def panel(key: str, title: str, unit: str = "", factor: float = 1) -> Panel:
        series = [
            Series(label, [row[across] for row in line], [factor * row[key] for row in line])
            for label, line in lines.items()
        ]
        return Panel(title=title, x_label=across, y_label=unit, series=series)

    outcomes = [panel("stores", "Stores opened"), panel("share", "Market share", "%", 100)]
    if frontier.frontier(answers):
        return Chart([*frontier.panels(answers), *outcomes])
    panels = [panel("npv", "Net present value") if have_npv(answers) else panel("profit", "Profit"), *outcomes]
    sites = site_frequencies(answers)[:CHARTED_SITES]
    if sites:
        panels.append(_sites_panel(sites))
    return Chart(panels)


def _sites_panel(sites: list[tuple[str, float]]) -> Panel:
    bars = Series("", range(len(sites)), [100 * share for _, share in sites])
    names = [site for site, _ in sites]
    return Panel(title="Sites chosen most often", x_label="", y_label="% of plans", series=[bars], categories=names)
