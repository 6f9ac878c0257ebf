"""The report's head, tables, charts and sections, each by itself. `parts` offers them to plugins."""

from cfld_core import Grid, Panel, __version__
from cfld_files import Briefing, Section
from cfld_report import charts
from cfld_report.page import render_head, template_environment


def page_head(title: str, *, base_map: str = "", style: str = "") -> str:
    """Return the element `head` of a page that looks like a report.

    It has the CSS of the report and of its maps. Its content security policy lets the page run the scripts that it
    holds, and load nothing but the tiles of the base map.

    Args:
        title: The page's title, as plain text.
        base_map: The address of map tiles, as a `Briefing` has it.
        style: The page's own CSS. It is not escaped, so it must hold no text of a user's.
    """
    return render_head(title, base_map, f"cfld {__version__}", style)


def tables_script() -> str:
    """Return the JavaScript that folds long tables. It goes after the last table of a page."""
    return template_environment().get_template("tables.js").render()


def table_markup(grid: Grid) -> str:
    """Return the HTML of a table, with its figures rounded as in a report.

    Args:
        grid: The table. Its text is escaped. A long table folds if the page has the `tables_script`.
    """
    macros = template_environment().get_template("table.html").module
    return str(vars(macros)["table"](grid))


def chart_picture(panel: Panel) -> str:
    """Return one panel of a chart, as the `data:` address of an image."""
    return charts.embedded(panel)


def section_markup(briefing: Briefing, section: Section) -> str:
    """Return the HTML of a section. It carries a warning if it does not hold for the briefing's market and plan.

    Args:
        briefing: The market and the plan that the page is about.
        section: The section.
    """
    return template_environment().get_template("section.html").render(briefing=briefing, section=section)
