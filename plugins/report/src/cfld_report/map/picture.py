"""The map as a picture: a PNG or SVG file, or an image for printing the page. Lengths are in hundredths of an inch."""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path

from cfld_files import Briefing
from cfld_report import wording
from cfld_report.drawing import GREY, INK, Canvas, canvas, printable
from cfld_report.map.areas import Areas
from cfld_report.map.labels import MOST_LABELS, Wanted, place_labels
from cfld_report.map.places import Symbol
from cfld_report.map.projection import Floats
from cfld_report.map.scene import Layer, Scene, scene_of, symbol_scale
from cfld_report.rounding import amount

WIDTH, EDGE, LINE = 800.0, 12.0, 17.0
POINTS = 0.72  # in one of our units
LABEL_POINTS, MOST_VECTORS = 8.5, 5_000
MARKERS = {
    "star": "*",
    "plus": "X",
    "hex": "H",
    "square": "s",
    "diamond": "d",
    "circle": "o",
    "triangle": "^",
    "inverted_triangle": "v",
}


def write_map(briefing: Briefing, path: Path) -> None:
    scene, market, count = scene_of(briefing), briefing.market, len(briefing.warnings)
    assert scene is not None
    head = [
        (wording.title(market), 10.0, GREY),
        (wording.decision(briefing), 14.0, INK),
        (briefing.verdict, 10.0, GREY),
    ]
    head += [(f"Warning: {wording.short(one, 240)}", 8.5, "#8a4b00") for one in briefing.warnings[:3]]
    head += [(f"And {count - 3:,} more warnings, which the report lists.", 8.5, "#8a4b00")] * (count > 3)
    changes = [
        f"{wording.short(one.store)}: {wording.short(one.change, 16)}, cost {amount(one.cost, signed=True)}"
        for one in briefing.priced.changes
    ]
    with _drawn(scene, scene.first_layer, head, changes, path) as drawn:
        drawn.save(path)


def embedded(scene: Scene, layer: str) -> str:
    with _drawn(scene, layer, [], [], None) as drawn:
        return drawn.embedded()


@contextmanager
def _drawn(
    scene: Scene, layer: str, head: Sequence[tuple[str, float, str]], foot: Sequence[str], path: Path | None
) -> Iterator[Canvas]:
    texts = [*(one[0] for one in head), *(one.label for one in scene.decisions), *(one.name for one in scene.symbols)]
    with canvas([*texts, *foot], path) as drawn:
        sheet = _Sheet(drawn.figure.add_axes((0, 0, 1, 1)))
        for text, size, colour in head:
            sheet.paragraph(text, size, colour, bold=colour == INK)
        shown, top = scene.layers.get(layer), sheet.y + 4
        area = _Map(sheet.axes, scene, top)
        if scene.areas and shown:
            area.zones(scene.areas, shown, raster=path is None or len(scene.areas) > MOST_VECTORS)
        area.places(raster=path is None and len(scene.places) > 500)
        key, unlabelled = area.labels()
        sheet.y = top + area.height + 4
        if shown:
            sheet.paragraph(shown.scale.title, 9, INK, bold=True)
            sheet.legend(list(zip(shown.scale.colours, shown.scale.labels, strict=True)))
        sheet.legend([(symbol, symbol.name) for symbol in reversed(scene.symbols)])
        sheet.legend([(None, entry) for entry in key])
        sheet.legend([(None, entry) for entry in foot])
        sheet.y += 3
        for note in filter(None, (unlabelled, scene.note, drawn.font_note)):
            sheet.paragraph(note, 8.5, GREY)
        sheet.axes.set(xlim=(0, WIDTH), ylim=(sheet.y + EDGE, 0))
        drawn.figure.set_size_inches(WIDTH / 100, (sheet.y + EDGE) / 100)
        yield drawn


def _width(text: str, size: float, *, bold: bool = False) -> float:
    """With room for the wide letters of a reader's font."""
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    wide = [letter for letter in text if unicodedata.east_asian_width(letter) in "WF"]
    narrow = "".join(letter for letter in text if letter not in wide)
    return float(text_to_path.get_text_width_height_descent(narrow, font, False)[0] + size * len(wide)) / POINTS


def _mark(axes: Any, points: Floats, symbol: Symbol, factor: float) -> Any:
    size, line = (
        (symbol.size * factor * POINTS * (0.8 if symbol.shape in ("diamond", "plus") else 1)) ** 2,
        0.7 * factor,
    )
    return axes.scatter(*points.T, size, symbol.fill, marker=MARKERS[symbol.shape], edgecolors=symbol.line, lw=line)


class _Sheet:
    """Lines of text and legends, from the top down."""

    def __init__(self, axes: Any) -> None:
        self.axes, self.y = axes, EDGE / 2
        axes.set_axis_off()

    def paragraph(self, text: str, size: float, colour: str, *, bold: bool = False) -> None:
        text, room = printable(text), WIDTH - 2 * EDGE
        width = _width(text, size, bold=bold)
        for line in [text] if width <= room else textwrap.wrap(text, max(1, int(0.92 * len(text) * room / width))):
            self.y += 1.45 * size / POINTS
            self.axes.text(EDGE, self.y - 4, line, size=size, color=colour, weight="bold" if bold else "normal")

    def legend(self, entries: Sequence[tuple[Symbol | str | None, str]]) -> None:
        """Each entry has a symbol, a colour, or only its text."""
        x = WIDTH
        for look, text in entries:
            indent, text = 0 if look is None else 22, printable(text)
            width = indent + _width(text, 8.5)
            if x + width > WIDTH - EDGE:
                x, self.y = EDGE, self.y + LINE + 3 * (look is not None)
            if isinstance(look, Symbol):
                _mark(self.axes, np.array([[x + 9, self.y - 8]]), look, min(1.15, 17 / look.size))
            elif look:
                self.axes.add_patch(Rectangle((x, self.y - 14), 18, 12, fc=look, ec="#9aa4ad", lw=0.4))
            self.axes.text(x + indent, self.y - 4, text, size=8.5, color=INK)
            x += width + 16


class _Map:
    def __init__(self, axes: Any, scene: Scene, top: float) -> None:
        west, south, east, north = scene.box
        self._axes, self._scene, self._top = axes, scene, top
        self.height = min(WIDTH * scene.aspect, 760.0)
        self._stretch, self._middle = self.height / (north - south), ((west + east) / 2, (south + north) / 2)
        self._frame = Rectangle((0, top), WIDTH, self.height, transform=axes.transData)
        self._decided = max(0.5, symbol_scale(4 * len(scene.decisions), WIDTH * self.height))
        length, name = scene.project.scale_bar(self._middle[1], WIDTH / 6 / self._stretch)
        axes.plot([EDGE, EDGE + length * self._stretch], [top + self.height - 8] * 2, color=INK, lw=1.2, zorder=3)
        axes.text(EDGE, top + self.height - 13, name, size=8, color=INK)

    def _at(self, points: Any) -> Floats:
        moved = (np.array(points).reshape(-1, 2) - self._middle) * (self._stretch, -self._stretch)
        return np.asarray(moved + np.array([WIDTH / 2, self._top + self.height / 2]))

    def zones(self, areas: Areas, layer: Layer, *, raster: bool) -> None:
        corners, codes = self._at(areas.corners), np.full(len(areas.corners), Outline.LINETO)
        codes[areas.ring_starts[:-1]], codes[areas.ring_starts[1:] - 1] = Outline.MOVETO, Outline.CLOSEPOLY
        cuts = areas.ring_starts[areas.polygon_starts[areas.area_starts[1:-1]]]
        fills = np.array(layer.scale.colours)[layer.scale.classes(layer.values)]
        crowded = len(areas) > MOST_VECTORS // 2
        drawn = PathCollection(
            list(map(Outline, np.split(corners, cuts), np.split(codes, cuts))),
            facecolors=fills,
            edgecolors=fills if crowded else "#ffffff",
            linewidths=0.2 if crowded else 0.6 if len(areas) < 300 else 0.3,
            rasterized=raster,
            zorder=0,
            gid="zones",
        )
        self._axes.add_collection(drawn, autolim=False)

    def places(self, *, raster: bool) -> None:
        scene = self._scene
        others = symbol_scale(len(scene.places), WIDTH * self.height)
        for symbol in scene.symbols:
            points = self._at([place.point for place in scene.places if place.symbol is symbol])
            marks = _mark(self._axes, points, symbol, self._decided if symbol.decision else others)
            marks.set(clip_path=self._frame, rasterized=raster and not symbol.decision)

    def labels(self) -> tuple[list[str], str]:
        """Gives the key to those that had room only for a number, and a word on any that have none."""
        decisions, height = self._scene.decisions, 1.35 * LABEL_POINTS / POINTS
        points = self._at([place.point for place in decisions]) - (0, self._top)
        texts = [(printable(place.label), printable(place.token)) for place in decisions[: 5 * MOST_LABELS]]
        wanted = [
            Wanted(x, y, (_width(name, LABEL_POINTS, bold=True) + 4, _width(number, LABEL_POINTS, bold=True) + 4))
            for (x, y), (name, number) in zip(points.tolist(), texts, strict=False)
        ]
        others = self._at([place.point for place in self._scene.places if not place.number]) - (0, self._top)
        placed = place_labels(wanted, points, others, 9 * self._decided, height, (WIDTH, self.height - 26))
        key, back = [], {"fc": "#ffffff", "ec": "none", "alpha": 0.82, "boxstyle": "round,pad=0.12"}
        for label, one, (name, number) in zip(placed, wanted, texts, strict=True):
            if label is None:
                continue
            if label.leader:
                ends = [one.x, label.leader[0]], [self._top + one.y, self._top + label.leader[1]]
                self._axes.plot(
                    *ends, color=INK, lw=0.7, zorder=2, path_effects=[withStroke(linewidth=2, foreground="w")]
                )
            style = {"ha": "center", "va": "center", "size": LABEL_POINTS, "weight": "bold", "bbox": back}
            self._axes.text(label.x, self._top + label.y, name if label.is_name else number, color=INK, **style)
            key += [f"{number} {name}"] * (not label.is_name and number != name)
        count = sum(label is not None for label in placed)
        said = (
            f"There is room to label {count:,} of the {len(decisions):,} decisions. The report's tables list them all."
        )
        return key, said * (count < len(decisions))
