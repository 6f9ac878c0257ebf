"""The report: one HTML file that needs nothing else."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

from jinja2 import Environment, PackageLoader, StrictUndefined

from cfld_core import Grid, __version__
from cfld_files import Briefing
from cfld_report import charts, rounding, wording
from cfld_report.bridge import waterfalls
from cfld_report.map import picture
from cfld_report.map.interactive import InteractiveMap
from cfld_report.map.scene import Scene, scene_of
from cfld_report.returns import first_screen
from cfld_report.summary import summarise

LONG_WORD = 15  # letters, beyond which a word in a table may be broken


def write_page(briefing: Briefing, path: Path) -> None:
    """Write the report."""
    market = briefing.market
    scene = scene_of(briefing)
    assumptions = briefing.table("assumptions")
    template = template_environment().get_template("report.html")
    title = wording.title(market)
    headline = wording.headline(briefing)
    result_format = briefing.result.to_dict()["format"]
    page = template.render(
        head=render_head(f"{title}: {headline}", briefing.base_map, f"cfld {__version__}, format {result_format}"),
        briefing=briefing,
        evaluation=briefing.priced,
        title=title,
        headline=headline,
        caution=wording.caution(briefing),
        warnings=wording.warnings(briefing),
        guesses=briefing.table("guesses").rows,
        travel=_assumed(assumptions, "Roads"),
        summary=summarise(briefing),
        returns=first_screen(briefing),
        proof=wording.proof(briefing),
        units=wording.units(market),
        margin=_assumed(assumptions, "Margin"),
        money=rounding.Money.of(market),
        bridge=waterfalls(briefing),
        assumptions=assumptions,
        map=InteractiveMap(briefing, scene) if scene else None,
        still_maps=_still_maps(scene) if scene else [],
        places=_place_indices(scene),
        version=__version__,
    )
    path.write_text(page, encoding="utf-8", errors="backslashreplace")


def render_head(title: str, base_map: str, generator: str, style: str = "") -> str:
    """Return the head of a page, whose policy lets it load nothing but the tiles of the base map."""
    template = template_environment().get_template("head.html")
    return template.render(title=title, tile_server=_server_of(base_map), generator=generator, style=style)


@cache
def template_environment() -> Environment:
    """Return the templates of the report, with their filters."""
    environment = Environment(
        loader=PackageLoader("cfld_report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {
        "cell": rounding.cell,
        "percent": rounding.percent,
        "chart": charts.embedded,
        "with_note": lambda grid, note: replace(grid, note=note),
        "as_business_case": _as_business_case,
        "with_short_numbers": _with_short_numbers,
        "letters": _least_width,
        "breakable": lambda text: " ".join(text.split()),
    }
    environment.tests["unwieldy"] = lambda cell: isinstance(cell, str) and _longest_word(cell) > LONG_WORD
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _assumed(assumptions: Grid, wanted_topic: str) -> str:
    """Return what is assumed about one topic, or nothing."""
    return " ".join(str(sentence) for topic, sentence in assumptions.rows if topic == wanted_topic)


def _as_business_case(grid: Grid) -> Grid:
    """Give each payback one decimal, as the first screen does, and set the whole plan apart as a total is."""
    rows = []
    for *figures, payback in grid.rows:
        rows.append([*figures, f"{payback:,.1f}" if isinstance(payback, float) else payback])
    return replace(grid, rows=rows[:-1], total=rows[-1])


def _with_short_numbers(grid: Grid) -> Grid:
    """Round the fitted values in a table of names, values and origins. The user's own values keep their digits."""
    rows = []
    for name, value, origin in grid.rows:
        is_estimate = origin == "fitted" and isinstance(value, float)
        rows.append([name, float(f"{value:.4g}") if is_estimate else value, origin])
    return replace(grid, rows=rows)


def _still_maps(scene: Scene) -> list[str]:
    """Return the pictures for paper, and for programs that run no scripts."""
    layers = ["after", "change"] if "after" in scene.layers else ["today"]
    return [picture.embedded(scene, layer) for layer in layers]


def _place_indices(scene: Scene | None) -> dict[str, dict[str, int]]:
    """Return the index of each place on the map by its id: for sites, for own stores, and for all existing stores."""
    indices: dict[str, dict[str, int]] = {"site": {}, "own": {}, "competitor": {}}
    for index, place in enumerate(scene.places if scene else ()):
        indices[place.table][place.name] = index
    existing = indices["own"] | indices["competitor"]
    ambiguous = indices["own"].keys() & indices["competitor"].keys()
    indices["existing"] = {name: index for name, index in existing.items() if name not in ambiguous}
    return indices


def _server_of(address: str) -> str:
    parts = urlsplit(address)
    return f"{parts.scheme}://{parts.netloc}" if address else ""


def _longest_word(text: str) -> int:
    return max(map(len, text.split()), default=0)


def _least_width(grid: Grid) -> int:
    """Return the width in letters of a table whose text wraps wherever it can."""
    kinds = grid.kinds or ["text"] * len(grid.header)
    rows = [row for row in (grid.header, grid.total, *grid.rows) if row]
    padding = 2
    width = 0
    for kind, *cells in zip(kinds, *rows, strict=True):
        narrowest = 8 if kind == "text" else 4
        words = [_longest_word(cell) for cell in cells if isinstance(cell, str)]
        unbroken_words = [length for length in words if length <= LONG_WORD]
        figures = [len(rounding.cell(cell, kind)) for cell in cells if not isinstance(cell, str)]
        width += padding + max([narrowest, *unbroken_words, *figures])
    return width
