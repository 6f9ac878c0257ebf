"""A fit as a section of a report."""

from dataclasses import replace
from typing import Any

from cfld_core import Chart, Grid
from cfld_files import Section
from cfld_fit.forecasts.backtest import BackTest
from cfld_fit.forecasts.draws import Draws
from cfld_fit.results.outcome import Fit
from cfld_fit.views import forecasts as forecast_views, tables
from cfld_fit.views.chart import stores_panel
from cfld_fit.views.strengths import strengths_grids

# The parts of a market that a plan depends on, and a fit does not.
_PLANNING = (
    "sites",
    "required or forbidden sites",
    "levels",
    "changes",
    "margin",
    "rules",
    "budget",
    "max_open",
    "min_open",
    "min_spacing",
    "min_spacing_own",
    "business case",
)


def section(fit: Fit, draws: Draws | None = None, tested: BackTest | None = None) -> Section:
    """Describe a fit for the report on a market that has the fitted settings.

    Args:
        fit: The fit.
        draws: Its draws, if any were solved.
        tested: Its back-test, if one was run.

    Returns:
        A section to add to a `cfld_files.Briefing`.
    """
    estimates = tables.estimates_grid(fit)
    grids = [replace(estimates, title="fitted settings", kinds=["text", *["number"] * 4, "text"])]
    grids += strengths_grids(fit)
    unused = list(_PLANNING)
    if not fit.market.sites.ids:  # The distances will grow once the market has sites.
        unused.append("distances")
    text = [*forecast_views.first_words(tested), _summary(fit)]
    panels = [stores_panel(fit)]
    if tested:
        text.append(forecast_views.typical_errors(tested))
        grids.append(forecast_views.back_test_grid(tested))
        panels.append(forecast_views.back_test_panel(tested))
    plan = None
    if draws and draws.forecast:
        unused = []
        text.append(" ".join(forecast_views.PROOF_AND_RANGE))
        plan = dict(draws.result.whole_plan)
        grids.append(forecast_views.forecasts_grid(draws.forecast))
    if draws and draws.results:
        unused = []  # The draws were solved, so they depend on everything.
        grids += [_sites_grid(draws), _profits_grid(draws)]
    return Section(
        title="How well the model fits",
        text=[*text, *fit.notes],
        grids=grids,
        chart=Chart(panels),
        warnings=[*forecast_views.first_words(tested), *fit.warnings],
        basis=Section.basis_of(fit.market, unused),
        plan=plan,
    )


def _summary(fit: Fit) -> str:
    text = (
        f"The settings below were fitted to observed {fit.data}. The model's errors then add up to {fit.error:.1%} "
        f"of all {fit.data}, against {fit.unfitted_error:.1%} before."
    )
    if fit.cross_validated_error is not None:
        unit = tables.left_out_unit(fit)
        text += f" With each {unit} left out of its own fit, they come to {fit.cross_validated_error:.1%}."
    return text


def _sites_grid(draws: Draws) -> Grid:
    """Return the table of sites with its shares as numbers, which a report formats itself."""
    grid = tables.sites_grid(draws)
    rows: list[Any] = [[*row[:2], share] for row, share in zip(grid.rows, draws.chosen.values(), strict=True)]
    return Grid("sites in the draws", grid.header, rows, kinds=["text", "text", "share"])


def _profits_grid(draws: Draws) -> Grid:
    rows: list[Any] = [[name, *figures] for name, figures in tables.profit_quantiles(draws).items()]
    return replace(tables.profits_grid(draws), rows=rows, kinds=["text", *["amount"] * 5])
