"""An explanation as tables and a chart."""

import math
from collections.abc import Sequence
from dataclasses import asdict, fields

from cfld_console.output import amount, percent
from cfld_core import Chart, Grid, Panel, Series, Tables
from cfld_explain.explanation import Alternative, Explanation, Reversal

CHARTED = 15  # sites of each kind
NAMED = 4  # sites that come in or go, in one cell


def tables(found: Explanation, gap: float) -> Tables:
    best, (chosen, others) = found.result.profit or 0.0, ranked(found)
    values = [[_plain(value) for value in asdict(one).values()] for one in (*chosen, *others)]
    ranks = [
        [str(rank), *_ranked(one, best), moves(one.opens, one.closes)]
        for rank, one in enumerate(found.alternatives, start=2)
    ]
    exact = f"Each figure is proven to within {100 * gap:g}% of the profits that it compares."
    note = exact if found.complete else f"{exact[:-1]}, unless it is a range. Alternatives may be missing."
    return Tables(
        data=Grid("sites", ["site", *(one.name for one in fields(Reversal)[1:])], values),
        views=[
            Grid("chosen", ["Chosen site", "Level", "Lost without it", "Of profit", "Instead"], _rows(chosen, best)),
            Grid(
                "rejected", ["Rejected site", "Level", "Lost if opened", "Of profit", "Then also"], _rows(others, best)
            ),
            Grid("alternatives", ["Next best", "Profit", "Less by", "Differs by"], ranks, note),
        ],
    )


def chart(found: Explanation) -> Chart:
    panels = []
    for title, sites in zip(
        ("Chosen sites: lost without each", "Nearest misses: lost with each"), ranked(found), strict=True
    ):
        shown = [one for one in sites if one.loss is not None][:CHARTED]
        names = [one.id + " (unproven)" * (not one.proven) for one in shown]
        losses = Series("", range(len(shown)), [one.loss or 0.0 for one in shown])
        panels.append(Panel(title=title, x_label="Site", y_label="Profit lost", series=[losses], categories=names))
    return Chart([panel for panel in panels if panel.categories] or panels[:1])


def ranked(found: Explanation) -> tuple[list[Reversal], list[Reversal]]:
    """The chosen sites from the surest down, and the others from the nearest miss."""
    by_loss = sorted(found.sites, key=lambda one: math.inf if one.loss is None else one.loss)
    return [one for one in reversed(by_loss) if one.chosen], [one for one in by_loss if not one.chosen]


def _plain(value: object) -> str | float | None:
    if isinstance(value, tuple):
        return "; ".join(value)
    return (
        value
        if value is None or isinstance(value, float)
        else str(value).lower()
        if isinstance(value, bool)
        else str(value)
    )


def _rows(sites: Sequence[Reversal], best: float) -> list[list[str]]:
    return [
        [
            one.id,
            one.at_level or "",
            amount(one.loss) if one.proven else _range(one.loss_low, one.loss_high),
            percent(one.loss / best) if one.proven and one.loss is not None and best > 0 else "-",
            one.reason or moves(one.opens, one.closes),
        ]
        for one in sites
    ]


def _ranked(one: Alternative, best: float) -> list[str]:
    if one.proven:
        return [amount(one.profit), amount(max(best - one.profit, 0.0))]
    return [_range(one.profit, one.bound), "-"]


def _range(low: float | None, high: float | None) -> str:
    return f"{amount(low)} or more" if high is None else f"{amount(low)} to {amount(high)}"


def moves(opens: Sequence[str], closes: Sequence[str]) -> str:
    return "; ".join(
        f"{verb} {', '.join(sites[:NAMED])}{f' and {len(sites) - NAMED} more' if len(sites) > NAMED else ''}"
        for verb, sites in (("open", opens), ("drop", closes))
        if sites
    )
