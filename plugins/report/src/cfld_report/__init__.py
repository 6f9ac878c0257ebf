"""A result as an HTML page or a map, and charts as pictures."""

from pathlib import Path

from cfld_core import Chart, ChartWriter, InputError, Market, Result, Writer, hookimpl

CFLD_HOOKS = 1


def _write_page(market: Market, result: Result, path: Path) -> None:
    from cfld_report.page import write_page

    write_page(market, result, path)


def _write_map(market: Market, result: Result, path: Path) -> None:
    from cfld_report.pictures import write_map

    write_map(market, result, path)


def _write_chart(chart: Chart, path: Path) -> None:
    from cfld_report.pictures import write_chart

    write_chart(chart, path)


def _check_map(market: Market) -> None:
    if market.zones.coordinates is None and market.sites.coordinates is None:
        raise InputError("A map needs coordinates, and this market has none. Add them, or save as .html.")


@hookimpl
def cfld_writers() -> list[Writer | ChartWriter]:
    return [
        Writer(suffixes=(".html",), write=_write_page),
        Writer(suffixes=(".png", ".svg"), write=_write_map, check=_check_map),
        ChartWriter(suffixes=(".png", ".svg"), write=_write_chart),
    ]
