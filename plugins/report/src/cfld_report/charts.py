"""Charts, as PNG or SVG, or as images for the page."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from matplotlib.ticker import FuncFormatter, MaxNLocator

from cfld_core import Chart, Panel
from cfld_report.drawing import GREY, canvas, printable
from cfld_report.wording import short

WIDTH, HEIGHT = 5.6, 4.0  # of a panel, in inches


def write_chart(chart: Chart, path: Path) -> None:
    columns = min(2, len(chart.panels))
    rows = -(-len(chart.panels) // columns)
    with canvas(_texts(chart.panels), path, figsize=(WIDTH * columns, HEIGHT * rows), layout="constrained") as drawn:
        for at, panel in enumerate(chart.panels, start=1):
            _draw(drawn.figure.add_subplot(rows, columns, at), panel, legend=at == 1)
        if drawn.font_note:
            drawn.figure.supxlabel(drawn.font_note, size=9, color=GREY)
        drawn.save(path)


def embedded(panel: Panel) -> str:
    """Small, so that its words can be read on a phone."""
    with canvas(_texts([panel]), None, figsize=(0.8 * WIDTH, 0.8 * HEIGHT), layout="constrained") as drawn:
        _draw(drawn.figure.add_subplot(), panel, legend=True)
        return drawn.embedded()


def _texts(panels: Sequence[Panel]) -> Iterator[str]:
    for one in panels:
        yield from (one.title, one.x_label, one.y_label, *one.categories, *(series.label for series in one.series))


def _draw(axes: Any, panel: Panel, *, legend: bool) -> None:
    axes.set(title=printable(panel.title), xlabel=printable(panel.x_label), ylabel=printable(panel.y_label))
    axes.grid(axis="y", color="#e3e9ee")
    axes.set_axisbelow(True)
    plain = FuncFormatter(lambda value, _: f"{value:z,.10g}")
    axes.yaxis.set_major_formatter(plain)
    _count_whole(axes.yaxis, [y for series in panel.series for y in series.y], 7)
    if panel.categories and panel.series:
        axes.bar(panel.series[0].x, panel.series[0].y, color="#3885b8")
        names = [printable(short(name, 20)) for name in panel.categories]
        axes.set_xticks(range(len(names)), names, rotation=60, ha="right", rotation_mode="anchor", size=8)
        return
    across = [x for series in panel.series for x in series.x]
    if panel.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(FuncFormatter(lambda *_: ""))
    else:
        ticks = 3 if max(map(abs, across), default=0) >= 1e5 else 7  # Long numbers would run together.
        axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
        _count_whole(axes.xaxis, across, ticks)
    axes.xaxis.set_major_formatter(plain)
    looks = zip(itertools.cycle("os^Dv"), itertools.cycle(("-", "--", "-.", ":")))
    scatter, lines = any(series.points for series in panel.series), []
    for series, (mark, dash) in zip(panel.series, looks, strict=False):
        look: dict[str, Any] = {"drawstyle": "steps-post", "ls": dash} if panel.steps else {"marker": mark}
        if scatter:  # Among points, a line is there to compare them with.
            look = {"marker": mark, "ls": "", "ms": 4, "alpha": 0.7} if series.points else {"color": GREY, "lw": 1}
        lines += axes.plot(series.x, series.y, **look)
    if legend and any(series.label for series in panel.series):
        axes.legend(lines, [printable(series.label) for series in panel.series], fontsize=8)


def _count_whole(axis: Any, values: Sequence[float], ticks: int) -> None:
    """Whole numbers get whole ticks, even where they are all the same."""
    if all(float(value).is_integer() for value in values):
        axis.set_major_locator(MaxNLocator(ticks, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
