"""A roll-out as a report of its own, or as a part of another."""

import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from cfld_core import InputError, Market
from cfld_files import Section, atomic_file
from cfld_rollout.answer import Rollout
from cfld_rollout.showing import tables, wording

NO_REPORT_PLUGIN = "A page needs the plugin cfld-report. Install it with: pip install ./plugins/report"


def section(market: Market, found: Rollout) -> Section:
    """Return a roll-out as a section of a report.

    Args:
        market: The market.
        found: What `rollout` returned.

    Returns:
        A section for any `Briefing` of the same market.

    Raises:
        InputError: If the roll-out has no schedule.
    """
    schedule = tables.required_schedule(found)
    grids = [tables.summary(market, found), tables.decisions(schedule), tables.years(schedule)]
    if wording.differs_from_year_by_year(found):
        grids.append(tables.side_by_side(found))
    return Section(
        title="A roll-out by year",
        text=[
            "This schedule spreads its decisions over the years, and need not end in this report's plan.",
            " ".join(wording.assumptions_on_time(market, found)),
        ],
        grids=[*grids, tables.cash_flow(market, schedule)],
        chart=tables.chart(found, schedule),
        warnings=found.warnings,
        basis=Section.basis_of(market),
    )


def write_report(
    market: Market,
    found: Rollout,
    path: str | os.PathLike[str],
    *,
    sections: Sequence[Section] = (),
    base_map: str = "",
    base_map_credit: str = "",
) -> None:
    """Write a roll-out's own report, with its timeline, its map by year and its cash flow, as one HTML file.

    Args:
        market: The market.
        found: What `rollout` returned.
        path: The file.
        sections: Further parts of the report, as for a `Briefing`.
        base_map: The address of map tiles, as for a `Briefing`.
        base_map_credit: The credit that the maker of the tiles asks for.

    Raises:
        InputError: If the roll-out has no schedule, cfld-report is not installed, or the file cannot be written.
    """
    page = render_report(market, found, sections, base_map, base_map_credit)
    with atomic_file(Path(path)) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")


def render_report(
    market: Market, found: Rollout, sections: Sequence[Section], base_map: str, base_map_credit: str
) -> str:
    """Return the HTML of the report."""
    check_report_plugin()
    from cfld_rollout.showing.page import render

    return render(market, found, sections, base_map, base_map_credit)


def check_report_plugin() -> None:
    """Raise `InputError` unless the plugin is installed whose map and style the page uses."""
    if find_spec("cfld_report") is None:
        raise InputError(NO_REPORT_PLUGIN)
