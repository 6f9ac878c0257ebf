"""The map as a picture: a PNG or SVG file, or an image for printing the page. Lengths are in hundredths of an inch."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from cfld_files import Briefing
from cfld_report import wording
from cfld_report.drawing import GREY, INK, Canvas, canvas, printable
from cfld_report.map.areas import Areas
from cfld_report.map.labels import DECISION_CLEARANCE, MOST_LABELS, TRIED_PER_LABEL, Label, LabelLayout, Request
from cfld_report.map.places import Place
from cfld_report.map.projection import Floats
from cfld_report.map.roads import STROKES, RoadMap
from cfld_report.map.scene import Layer, Scene, scene_of
from cfld_report.map.sheet import MARGIN, POINTS, SMALL_TYPE, WIDTH, Sheet, text_width
from cfld_report.map.symbols import DECISION_SIZING, OTHER_SIZING
from cfld_report.names import short_names, shorten
from cfld_report.rounding import amount

TALLEST = 760.0  # of the map itself
SCALE_BAR_HEIGHT = 26.0
MOST_VECTORS = 5_000  # areas; an SVG holds any more as one image
MOST_WARNINGS = 3
WARNING_COLOUR = "#8a4b00"


class _Heading(NamedTuple):
    text: str
    size: float  # in points
    colour: str
    bold: bool = False


def write_map(briefing: Briefing, path: Path) -> None:
    """Write the map under the decision and its warnings, as a PNG or an SVG."""
    scene = scene_of(briefing)
    assert scene is not None, "The writer's check refuses a market without coordinates."
    with _drawn(scene, scene.first_layer, _headings(briefing), _change_notes(briefing), path) as drawn:
        drawn.save(path)


def embedded(scene: Scene, layer_name: str) -> str:
    """Return the map with its legend, as the address of an image."""
    with _drawn(scene, layer_name, [], [], None) as drawn:
        return drawn.embedded()


def _headings(briefing: Briefing) -> list[_Heading]:
    headings = [
        _Heading(wording.title(briefing.market), 10, GREY),
        _Heading(wording.headline(briefing), 14, INK, bold=True),
        _Heading(briefing.verdict, 10, GREY),
    ]
    warnings = [f"Warning: {shorten(warning, 240)}" for warning in briefing.warnings[:MOST_WARNINGS]]
    unlisted = len(briefing.warnings) - MOST_WARNINGS
    if unlisted > 0:
        warnings.append(f"And {wording.counted(unlisted, 'more warning')}, which the report lists.")
    return headings + [_Heading(warning, SMALL_TYPE, WARNING_COLOUR) for warning in warnings]


def _change_notes(briefing: Briefing) -> list[str]:
    market = briefing.market
    stores = short_names([*market.sites.ids, *market.own.ids])
    changes = short_names(market.changes.ids, 16)
    return [
        f"{stores[change.store]}: {changes[change.change]}, cost {amount(change.cost, signed=True)}"
        for change in briefing.priced.changes
    ]


@contextmanager
def _drawn(
    scene: Scene, layer_name: str, headings: Sequence[_Heading], footnotes: Sequence[str], path: Path | None
) -> Iterator[Canvas]:
    """Draw the whole sheet, for a file or without a `path` for the page."""
    texts = [heading.text for heading in headings]
    texts += [place.label for place in scene.decisions]
    texts += [symbol.name for symbol in scene.symbols]
    credit = f"Roads: {scene.roads.credit}" if scene.roads else ""
    texts.append(credit)
    is_for_page = path is None
    layer = scene.layers.get(layer_name)
    with canvas([*texts, *footnotes], path) as drawn:
        sheet = Sheet(drawn.figure)
        for heading in headings:
            sheet.paragraph(heading.text, heading.size, heading.colour, bold=heading.bold)

        panel = _MapPanel(sheet, scene)
        panel.draw_scale_bar()
        if scene.areas and layer:
            panel.draw_zones(scene.areas, layer, as_image=is_for_page or len(scene.areas) > MOST_VECTORS)
        if scene.roads:
            panel.draw_roads(scene.roads, as_image=is_for_page)
        panel.draw_places(as_image=is_for_page and len(scene.places) > 500)
        labelled = panel.draw_labels()

        if layer:
            sheet.paragraph(layer.scale.title, 9, INK, bold=True)
            sheet.legend(list(zip(layer.scale.colours, layer.scale.labels, strict=True)))
        sheet.legend([(symbol, symbol.name) for symbol in reversed(scene.symbols)])
        sheet.legend([(None, entry) for entry in _key_to_numbers(labelled)])
        sheet.legend([(None, entry) for entry in footnotes])
        sheet.y += 3
        for note in (_unlabelled_note(len(labelled), len(scene.decisions)), scene.note, credit, drawn.font_note):
            if note:
                sheet.paragraph(note, SMALL_TYPE, GREY)
        sheet.trim()
        yield drawn


def _key_to_numbers(labelled: Sequence[tuple[Place, Label]]) -> list[str]:
    numbered = [place for place, label in labelled if not label.is_name and place.short_label != place.label]
    return [f"{place.short_label} {place.label}" for place in numbered]


def _unlabelled_note(labelled: int, decisions: int) -> str:
    if labelled == decisions:
        return ""
    return f"There is room to label {labelled:,} of the {decisions:,} decisions. The report's tables list them all."


class _MapPanel:
    """The part of a sheet that holds the map itself. Making one takes up its room on the sheet."""

    def __init__(self, sheet: Sheet, scene: Scene) -> None:
        self._sheet = sheet
        self._axes = sheet.axes
        self._scene = scene
        self._top = sheet.y + 4
        self._height = min(WIDTH * scene.aspect, TALLEST)
        sheet.y = self._top + self._height + 4

        west, south, east, north = scene.whole_box
        self._middle = ((west + east) / 2, (south + north) / 2)
        self._stretch = self._height / (north - south)  # units of the sheet for one of the map
        self._decision_factor = DECISION_SIZING.factor(len(scene.decisions), WIDTH * self._height)

    def _on_sheet(self, points: Any) -> Floats:
        from_middle = (np.array(points).reshape(-1, 2) - self._middle) * (self._stretch, -self._stretch)
        return np.asarray(from_middle + np.array([WIDTH / 2, self._top + self._height / 2]))

    def _in_panel(self, places: Sequence[Place]) -> Floats:
        return np.asarray(self._on_sheet([place.point for place in places]) - (0, self._top))

    def draw_scale_bar(self) -> None:
        length, name = self._scene.project.scale_bar(self._middle[1], WIDTH / 6 / self._stretch)
        y = self._top + self._height - 8
        self._axes.plot([MARGIN, MARGIN + length * self._stretch], [y, y], color=INK, linewidth=1.2, zorder=3)
        self._axes.text(MARGIN, y - 5, name, size=8, color=INK)

    def draw_zones(self, areas: Areas, layer: Layer, *, as_image: bool) -> None:
        fills = np.array(layer.scale.colours)[layer.scale.classes(layer.values)]
        zones = PathCollection(self._outlines(areas), facecolors=fills, rasterized=as_image, zorder=0, gid="zones")
        if len(areas) > MOST_VECTORS // 2:
            zones.set(edgecolor=fills, linewidth=0.2)  # White borders would hide the colours of so many areas.
        else:
            zones.set(edgecolor="#ffffff", linewidth=0.6 if len(areas) < 300 else 0.3)
        self._axes.add_collection(zones, autolim=False)

    def _outlines(self, areas: Areas) -> list[Outline]:
        corners = self._on_sheet(areas.corners)
        codes = np.full(len(corners), Outline.LINETO)
        codes[areas.ring_starts[:-1]] = Outline.MOVETO
        codes[areas.ring_starts[1:] - 1] = Outline.CLOSEPOLY
        first_corners = areas.ring_starts[areas.polygon_starts[areas.area_starts[1:-1]]]
        return list(map(Outline, np.split(corners, first_corners), np.split(codes, first_corners)))

    def draw_roads(self, roads: RoadMap, *, as_image: bool) -> None:
        frame = Rectangle((0, self._top), WIDTH, self._height, transform=self._axes.transData)
        paths = [self._as_one_path(road_class.lines) for road_class in roads.classes]
        for stroke in STROKES:
            for road_class, path in zip(roads.classes, paths, strict=True):
                width = (road_class.width + stroke.added_width) * POINTS
                patch = PathPatch(path, fill=False, edgecolor=stroke.colour, alpha=stroke.opacity, linewidth=width)
                self._axes.add_artist(patch)
                patch.set(clip_path=frame, rasterized=as_image, zorder=0.5, joinstyle="round")

    def _as_one_path(self, lines: Sequence[Floats]) -> Outline:
        return Outline.make_compound_path(*[Outline(self._on_sheet(line)) for line in lines])

    def draw_places(self, *, as_image: bool) -> None:
        scene = self._scene
        frame = Rectangle((0, self._top), WIDTH, self._height, transform=self._axes.transData)
        other_factor = OTHER_SIZING.factor(len(scene.places), WIDTH * self._height)
        for symbol in scene.symbols:
            points = self._on_sheet([place.point for place in scene.places if place.symbol is symbol])
            marks = self._sheet.marks(points, symbol, self._decision_factor if symbol.decision else other_factor)
            marks.set(clip_path=frame, rasterized=as_image and not symbol.decision)

    def draw_labels(self) -> list[tuple[Place, Label]]:
        """Label the decisions that there is room for, and return those with their labels."""
        decisions = self._scene.decisions
        points = self._in_panel(decisions)
        tried = decisions[: TRIED_PER_LABEL * MOST_LABELS]  # Measuring the text of any more would be wasted.
        requests = [
            Request(x, y, _label_width(place.label), _label_width(place.short_label))
            for place, (x, y) in zip(tried, points.tolist(), strict=False)
        ]
        layout = LabelLayout(
            frame=(WIDTH, self._height - SCALE_BAR_HEIGHT),
            label_height=1.35 * SMALL_TYPE / POINTS,
            clearance=DECISION_CLEARANCE * self._decision_factor,
            decisions=points,
            other_places=self._in_panel([place for place in self._scene.places if not place.number]),
        )
        labelled = []
        for place, request, label in zip(tried, requests, layout.place_all(requests), strict=True):
            if label:
                self._draw_label(place.label if label.is_name else place.short_label, request, label)
                labelled.append((place, label))
        return labelled

    def _draw_label(self, text: str, request: Request, label: Label) -> None:
        if label.leader_end:
            end_x, end_y = label.leader_end
            halo = withStroke(linewidth=2, foreground="#ffffff")
            ys = [self._top + request.y, self._top + end_y]
            self._axes.plot([request.x, end_x], ys, color=INK, linewidth=0.7, zorder=2, path_effects=[halo])
        backing = {"facecolor": "#ffffff", "edgecolor": "none", "alpha": 0.82, "boxstyle": "round,pad=0.12"}
        style = {"ha": "center", "va": "center", "size": SMALL_TYPE, "weight": "bold", "color": INK, "bbox": backing}
        self._axes.text(label.x, self._top + label.y, printable(text), **style)


def _label_width(text: str) -> float:
    return text_width(printable(text), SMALL_TYPE, bold=True) + 4
