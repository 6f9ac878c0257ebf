"""A sweep as a part of a report."""

from collections.abc import Sequence
from typing import Any

from cfld_core import Chart, Grid, InputError, Market
from cfld_experiments.sweeps import frontier
from cfld_experiments.sweeps.answers import change_frequencies, chart, money_columns, rows, site_frequencies
from cfld_experiments.sweeps.what_if import Answer
from cfld_files import Section

_VERDICTS = {"optimal": "proven best", "feasible": "not proven", "infeasible": "no plan is possible"}
_WORDS = {name: f"the {name.replace('_', ' ')}" for name in ("budget", "margin", "decay_rate", "outside_utility")}
_WORDS |= {"max_open": "the limit on new stores", "cost_scale": "costs", "investment_scale": "investments"}
_WORDS |= {name: f"the {name.replace('_', ' ')}" for name in ("investment_budget", "horizon", "discount_rate")}


def section(market: Market, answers: Sequence[Answer]) -> Section:
    """Return a sweep as a section of a report.

    It suits a `Briefing` of the same market, whatever that has for the settings that were varied.

    Args:
        market: The market that was swept.
        answers: What `sweep` returned.
    """
    if not answers:
        raise InputError("The sweep has no runs to report.")
    names = list(answers[0].point)
    money = money_columns(answers)
    cells: list[list[Any]] = [
        [*(row[name] for name in (*names, *money, "stores", "share")), _VERDICTS.get(row["status"], "failed")]
        for row in rows(answers)
    ]
    kinds = [*["number"] * len(names), *["amount"] * len(money), "number", "share", "text"]
    changes: list[Any] = [[store, change, share] for store, change, _, share in change_frequencies(answers)]
    return Section(
        title=f"What if {' and '.join(_WORDS.get(name, name) for name in names)} were different",
        text=["Each row has its own best plan, which need not be this report's. What they choose is counted below."],
        grids=[
            Grid(
                "sweep",
                [*(name.replace("_", " ") for name in names), *money.values(), "New stores", "Market share", "Plan"],
                cells,
                kinds=kinds,
            ),
            *([frontier.grid(answers)] if frontier.steps(answers) else []),
            Grid("sweep sites", ["Site", "Chosen in"], site_frequencies(answers), kinds=["text", "share"]),
            Grid("sweep changes", ["Own store", "Change", "Made in"], changes, kinds=["text", "text", "share"]),
        ],
        chart=Chart(chart(answers).panels[:2]),
        warnings=list(dict.fromkeys(warning for answer in answers for warning in answer.result.warnings)),
        basis=Section.basis_of(market, [name.partition(".")[0] for name in names]),
    )
