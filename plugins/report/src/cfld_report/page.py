"""The report: one HTML file that needs nothing else."""

from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from jinja2 import Environment, PackageLoader, StrictUndefined

from cfld_core import Grid, __version__
from cfld_files import Briefing
from cfld_report import charts, rounding, wording
from cfld_report.assumptions import assumptions, margin
from cfld_report.map import interactive, picture
from cfld_report.map.scene import Scene, scene_of

LONG_WORD = 15  # letters, beyond which a word in a table may be broken


def write_page(briefing: Briefing, path: Path) -> None:
    environment = Environment(
        loader=PackageLoader("cfld_report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"cell": rounding.cell, "percent": rounding.percent, "chart": charts.embedded}
    environment.filters |= {"letters": _letters, "breakable": lambda text: " ".join(text.split())}
    environment.tests["unwieldy"] = lambda cell: isinstance(cell, str) and _longest(cell) > LONG_WORD
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    market, priced, scene = briefing.market, briefing.priced, scene_of(briefing)
    tiles = urlsplit(briefing.base_map)
    page = environment.get_template("report.html").render(
        briefing=briefing,
        priced=priced,
        title=wording.title(market),
        decision=wording.decision(briefing),
        proof=wording.proof(briefing),
        units=wording.units(market),
        margin=margin(market),
        money=rounding.Money.of(market),
        cost=sum(one.cost for one in priced.plan) + sum(one.cost for one in priced.changes),
        bridge=_bridge(briefing.table("bridge")),
        assumptions=assumptions(market),
        map=scene and _map(briefing, scene),
        tile_host=tiles.netloc and f"{tiles.scheme}://{tiles.netloc}",
        version=__version__,
        format=briefing.result.to_dict()["format"],
    )
    path.write_text(page, encoding="utf-8", errors="backslashreplace")


def _longest(text: str) -> int:
    return max(map(len, text.split()), default=0)


def _letters(grid: Grid) -> int:
    """The width of a table whose text wraps wherever it can."""
    kinds, width = grid.kinds or ["text"] * len(grid.header), 0
    for kind, *cells in zip(kinds, *filter(None, (grid.header, grid.total, *grid.rows)), strict=True):
        words = [length for cell in cells if isinstance(cell, str) and (length := _longest(cell)) <= LONG_WORD]
        figures = [len(rounding.cell(cell, kind)) for cell in cells if not isinstance(cell, str)]
        width += 2 + max([8 if kind == "text" else 4, *words, *figures])
    return width


def _map(briefing: Briefing, scene: Scene) -> dict[str, Any]:
    printed: list[str] = [name for name in ("after", "change") if name in scene.layers] or ["today"]
    return {
        "scene": scene,
        "library": interactive.library(),
        "data": interactive.page_data(briefing, scene),
        "outlines": list(map(interactive.outline, scene.symbols)),
        "credit": interactive.base_map_credit(briefing),
        "pictures": [picture.embedded(scene, name) for name in printed],
    }


def _bridge(grid: Grid) -> list[list[dict[str, Any]]]:
    """The steps to net new sales, and those to profit: each a waterfall, rounded to one place so that it adds up."""
    steps = [(str(name), float(value or 0.0)) for name, value in grid.rows]
    cut = next(at for at, (name, _) in enumerate(steps) if name.startswith("Margin earned"))
    return [_waterfall(steps[:cut]), _waterfall(steps[cut:])]


def _waterfall(steps: list[tuple[str, float]]) -> list[dict[str, Any]]:
    spans, reached = [], 0.0
    for _, value in steps[:-1]:
        spans.append((reached, reached := reached + value))
    spans.append((0.0, steps[-1][1]))
    low, high = min(map(min, spans)), max(map(max, spans))
    place = rounding.common_place([value for _, value in steps])
    return [
        {
            "name": name,
            "amount": rounding.amount(value, place=place, signed=0 < at < len(steps) - 1),
            "kind": "sum" if at == len(steps) - 1 else "gain" if value >= 0 else "loss",
            "left": 100 * (min(span) - low) / (high - low or 1.0),
            "width": 100 * abs(value) / (high - low or 1.0),
        }
        for at, ((name, value), span) in enumerate(zip(steps, spans, strict=True))
    ]
