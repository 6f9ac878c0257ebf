"""The report's map and wording, for plugins that make pages of their own."""

from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from cfld_core import InputError
from cfld_files import Briefing
from cfld_report.backend import import_matplotlib

import_matplotlib()  # The map's modules import it too, but would fail on a backend that is not installed.

from cfld_report.blocks import chart_picture, page_head, section_markup, table_markup, tables_script  # noqa: E402
from cfld_report.map import can_be_mapped, picture  # noqa: E402
from cfld_report.map.ground import build_ground  # noqa: E402
from cfld_report.map.interactive import InteractiveMap  # noqa: E402
from cfld_report.map.scene import build_scene  # noqa: E402
from cfld_report.returns import first_screen  # noqa: E402
from cfld_report.rounding import Money, percent, round_up  # noqa: E402
from cfld_report.wording import headline, per_period  # noqa: E402

__all__ = [
    "MarketMap",
    "Money",
    "can_be_mapped",
    "chart_picture",
    "headline",
    "key_figures",
    "map_script",
    "map_style",
    "page_head",
    "per_period",
    "percent",
    "round_up",
    "section_markup",
    "table_markup",
    "tables_script",
]

_TEMPLATES = Environment(
    loader=PackageLoader("cfld_report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)


def map_script() -> str:
    """Return the JavaScript that defines the class `PlanMap`. A page needs it once, for any number of maps."""
    return _TEMPLATES.get_template("map/component.js").render()


def map_style() -> str:
    """Return the CSS of the maps. A page needs it once."""
    return _TEMPLATES.get_template("map/map.css").render()


def key_figures(briefing: Briefing) -> dict[str, tuple[str, str]]:
    """Return the few figures that a report leads with, each as its name and its rounded value.

    With a horizon they are those of the business case. Otherwise they are the gain and the cost of the plan.
    A figure has the same key in every plan, while its name may differ.

    Args:
        briefing: The market and the plan.
    """
    screen = first_screen(briefing)
    if screen:
        return {card.key: (card.name, card.value) for card in screen.cards}
    evaluation = briefing.priced
    money = Money.of(briefing.market)
    period = per_period(briefing.market)
    cost = sum(opening.cost for opening in evaluation.plan) + sum(change.cost for change in evaluation.changes)
    return {"gain": (f"Gain{period}", money(evaluation.profit)), "cost": (f"Cost{period}", money(cost))}


class MarketMap:
    """A market's map, on which any number of plans can be shown. The outlines are worked out only once.

    A page holds the `markup`, and calls `new PlanMap(element, {...ground, ...overlay})` on its element of the class
    `plan-map`. Then `update(overlay)` shows another plan, and keeps the view. What lies inside the ground and the
    overlays is only for the script of the same release.

    Args:
        briefing: Any briefing of the market. Its places set the frame, and its base map is used.

    Raises:
        InputError: If the market has no coordinates.
    """

    def __init__(self, briefing: Briefing) -> None:
        if not can_be_mapped(briefing.market):
            raise InputError("A map needs coordinates, and this market has none.")
        self._briefing = briefing
        self._ground = build_ground(briefing.market, briefing.main_roads)
        self._scene = build_scene(self._ground, briefing, brief=True)

    def markup(self, id_prefix: str = "") -> str:
        """Return the HTML of one map.

        Args:
            id_prefix: What the ids of its elements start with. Each map on a page needs its own.
        """
        interactive = InteractiveMap(self._briefing, self._scene, id_prefix)
        return _TEMPLATES.get_template("map/map.html").render(map=interactive)

    def ground(self) -> dict[str, Any]:
        """Return what is the same for every plan, as plain data."""
        return InteractiveMap(self._briefing, self._scene).ground()

    def overlay(self, briefing: Briefing, *, alike: Sequence[Briefing] = (), brief: bool = False) -> dict[str, Any]:
        """Return a plan's stores, sites and colours, as plain data.

        Args:
            briefing: The plan. Its market has the same zones, and may have other sites, stores and demand.
            alike: All the plans, this one among them, in whose maps each colour is to mean the same.
            brief: Whether to leave out the trade areas and what each rejected site would earn. On a large market,
                those take nearly all of the time.
        """
        scene = build_scene(self._ground, briefing, alike, brief=brief)
        return InteractiveMap(briefing, scene).overlay(brief=brief)

    def picture(self, briefing: Briefing, *, alike: Sequence[Briefing] = ()) -> str:
        """Return a still map of a plan with its legend, as the `data:` address of an image.

        Args:
            briefing: As for `overlay`.
            alike: As for `overlay`.
        """
        scene = build_scene(self._ground, briefing, alike, brief=True)
        return picture.embedded(scene, scene.first_layer)
