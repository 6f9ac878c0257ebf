"""The map and the charts, as PNG or SVG."""

import itertools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cfld_core import Chart, Market, Panel, Result, evaluate
from cfld_report import wording
from cfld_report.scene import LABEL_SIZE, SYMBOLS, WIDTH, Scene, build_scene

UNITS_PER_INCH = 100
HEADER, FOOTER, LINE = 56, 92, 16
_STYLE: Any = {
    "text.parse_math": False,  # An id such as $x$ is text.
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "cfld",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


@contextmanager
def _figure(path: Path, size: tuple[float, float], **options: Any) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size, **options)
        yield figure
        figure.savefig(path, dpi=150, metadata={"Date": None} if path.suffix.lower() == ".svg" else None)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def write_map(market: Market, result: Result, path: Path) -> None:
    scene = build_scene(market, evaluate(market, result.plan))
    assert scene is not None
    # A label on the map may find no room, so the changes are listed below it too.
    changes = [f"{one.store[:28]}: {one.change[:16]}, cost {wording.signed(one.cost)}" for one in result.changes]
    lines = -(-len(changes) // 2)
    bottom = scene.height + FOOTER + LINE * lines
    with _figure(path, (WIDTH / UNITS_PER_INCH, (HEADER + bottom) / UNITS_PER_INCH)) as figure:
        axes: Any = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(bottom, -HEADER))
        axes.set_axis_off()
        axes.text(12, -30, wording.decision(result), size=14, weight="bold")
        axes.text(12, -9, _printable(f"{market.name}. {wording.proof(result)[0]}"), size=10, color="#56606a")
        _draw_scene(axes, scene)
        _draw_legend(axes, scene)
        for at, text in enumerate(changes):
            column, line = divmod(at, lines)
            axes.text(12 + column * WIDTH / 2, scene.height + FOOTER + LINE * line + 4, _printable(text), size=8.5)


def _draw_scene(axes: Any, scene: Scene) -> None:
    if scene.zones:
        diameters = [2 * zone.radius for zone in scene.zones]
        axes.add_collection(
            EllipseCollection(
                diameters,
                diameters,
                0,
                units="x",
                offsets=[(zone.x, zone.y) for zone in scene.zones],
                offset_transform=axes.transData,
                facecolors=[scene.shades[zone.shade][0] for zone in scene.zones],
                edgecolors="#7d8f9e",
                linewidths=0 if scene.crowded else 0.4,
            )
        )
    outlines = [scene.marker_scale * np.array(SYMBOLS[one.kind].corners) + (one.x, one.y) for one in scene.markers]
    colours = [SYMBOLS[one.kind].colour for one in scene.markers]
    axes.add_collection(PolyCollection(outlines, facecolors=colours, edgecolors="white", linewidths=0.7))
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for x, y, text in scene.labels:
        axes.text(x, y, _printable(text), ha="center", size=0.65 * LABEL_SIZE, weight="bold", path_effects=halo)
    length, label = scene.scale_bar
    axes.add_line(Line2D([12, 12 + length], [scene.height - 12] * 2, color="#1c2126"))
    axes.text(18 + length, scene.height - 8, label, size=9)


def _draw_legend(axes: Any, scene: Scene) -> None:
    top = scene.height + 16
    for at, symbol in enumerate(scene.symbols):
        axes.add_collection(
            PolyCollection([0.8 * np.array(symbol.corners) + (24 + 156 * at, top)], color=symbol.colour)
        )
        axes.text(40 + 156 * at, top, symbol.name, va="center", size=9)
    for at, (colour, shares) in enumerate(scene.shades):
        axes.add_line(Line2D([24 + 156 * at], [top + 26], marker="o", markersize=11, color=colour))
        axes.text(40 + 156 * at, top + 26, shares, va="center", size=9)
    axes.text(12, top + 44, scene.caption, va="top", size=8.5, color="#56606a", wrap=True)


def write_chart(chart: Chart, path: Path) -> None:
    columns = min(2, len(chart.panels))
    rows = -(-len(chart.panels) // columns)
    with _figure(path, (5.6 * columns, 4.0 * rows), layout="constrained") as figure:
        for at, panel in enumerate(chart.panels, start=1):
            _draw_panel(figure.add_subplot(rows, columns, at), panel, legend=at == 1)


def _draw_panel(axes: Any, panel: Panel, *, legend: bool) -> None:
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.grid(axis="y", color="#e3e9ee")
    axes.set_axisbelow(True)
    plain = FuncFormatter(lambda value, _: f"{value:,.10g}")
    axes.yaxis.set_major_formatter(plain)
    if panel.categories:
        axes.bar(panel.series[0].x, panel.series[0].y, color="#3885b8")
        names = [_printable(name[:20]) for name in panel.categories]
        axes.set_xticks(range(len(names)), names, rotation=60, ha="right", rotation_mode="anchor", size=8)
        return
    if panel.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(FuncFormatter(lambda *_: ""))
    elif all(x == int(x) for series in panel.series for x in series.x):
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    if all(y == int(y) for series in panel.series for y in series.y):
        axes.yaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(plain)
    looks = zip(itertools.cycle("os^Dv"), itertools.cycle(("-", "--", "-.", ":")))
    scatter, lines = any(series.points for series in panel.series), []
    for series, (mark, dash) in zip(panel.series, looks, strict=False):
        look: dict[str, Any] = {"drawstyle": "steps-post", "ls": dash} if panel.steps else {"marker": mark}
        if scatter:  # Among points, a line is there to compare them with.
            look = {"marker": mark, "ls": "", "ms": 4, "alpha": 0.7} if series.points else {"color": "#56606a", "lw": 1}
        lines += axes.plot(series.x, series.y, **look)
    if scatter:
        axes.xaxis.set_major_locator(MaxNLocator(4))
    if legend and any(series.label for series in panel.series):
        axes.legend(lines, [_printable(series.label) for series in panel.series], fontsize=8)
