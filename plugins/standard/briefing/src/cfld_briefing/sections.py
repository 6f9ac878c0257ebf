"""A further part of a report, as plain data, so that any command can give one and any writer can show it."""

import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np

from cfld_briefing.basis import digests
from cfld_briefing.misses import Miss
from cfld_core import Chart, Grid, InputError, Market, Panel, Series
from cfld_core.figures import KINDS
from cfld_files.formats.results import NUMBER, parse_json, saved_fields
from cfld_files.formats.text import read_small

FORMAT = 1

_TEXT = (str,)
_LIST = (list,)
_FLAG = (bool,)


@dataclass(frozen=True, kw_only=True)
class Section:
    """A further part of a report, such as the results of `fit` or `explain`.

    Attributes:
        title: The heading.
        text: The paragraphs.
        grids: The tables. Their figures are numbers with `kinds`, which each writer rounds and shows in its own way.
            If the section has a `plan`, a table whose title starts with `ranges` holds that plan's ranges. A report
            shows it next to the proof, or leaves it out if the plan or the market differs. It then also leaves out
            the tables whose titles end in `draws`.
        chart: The chart, if there is one.
        warnings: What a reader should know before trusting this part.
        basis: The tables and settings that this part rests on, from `basis_of`. A report warns if they differ.
        plan: The plan that this part is about, as `evaluate` takes it; or None if it holds for any plan.
        misses: Better figures for that plan's rejected sites than a report finds by itself.
    """

    title: str
    text: Sequence[str] = ()
    grids: Sequence[Grid] = ()
    chart: Chart | None = None
    warnings: Sequence[str] = ()
    basis: Mapping[str, str] = field(default_factory=dict)
    plan: Mapping[str, str] | None = None
    misses: Sequence[Miss] = ()

    @staticmethod
    def basis_of(market: Market, without: Iterable[str] = ()) -> dict[str, str]:
        """Return a digest of each table and setting of a market, by its name.

        Args:
            market: The market for which the section was worked out.
            without: The names of the tables and settings that the section does not depend on. The name
                `"business case"` stands for `horizon`, `discount_rate`, `investment_budget`, `max_closures`, `growth`
                and the conditions on sales.
        """
        return digests(market, without)

    def to_dict(self) -> dict[str, Any]:
        """Return the section as plain data, which a command saves under the key `section` of its JSON."""
        saved = json.loads(json.dumps(asdict(self), default=_plain))
        for miss in saved["misses"]:
            if miss["other_differences"] is None:  # It stays unrecorded, as in the file that it was read from.
                del miss["other_differences"]
        return {"format": FORMAT, **saved}

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Section":
        """Read the section from the JSON that a command has saved.

        Args:
            path: A `.json` file of `fit`, `explain`, `rival`, `rollout` or `sweep`.

        Raises:
            InputError: If the file has no section, is damaged, or comes from a newer release.
        """
        saved = parse_json(read_small(Path(path)), str(path))
        if not isinstance(saved, dict) or not saved.get("section"):
            raise InputError(
                f"{path}: this holds nothing for a report. Use the .json of fit, explain, rival, rollout or sweep."
            )
        return _Parser(str(path)).section(saved["section"])


def holds_ranges(section: Section, grid: Grid) -> bool:
    """Return whether a table of a section gives the ranges of the section's plan."""
    return section.plan is not None and grid.title.startswith("ranges")


def profit_range(ranges: Grid, profit: float, tolerance: float) -> tuple[float, float] | None:
    """Return the low and the high end of the profit in a table of ranges, if it has them around this very profit."""
    for row in ranges.rows:
        match row:
            case ["Profit of the plan", float(forecast), float(low), float(high)] if "80%" in ranges.header[2]:
                return (low, high) if abs(forecast - profit) <= tolerance else None
    return None


def holds_draws(section: Section, grid: Grid) -> bool:
    """Return whether a table of a section shows how the section's plan fares across draws of the settings."""
    return section.plan is not None and grid.title.endswith("draws")


def _plain(value: Any) -> Any:
    """Return a plan as a dictionary, and a range or an array as a list."""
    if isinstance(value, Mapping):
        return dict(value)
    return np.asarray(value).tolist()


class _Parser:
    """Rebuilds a section from plain data, and names the file and the key of anything that is damaged."""

    def __init__(self, file_name: str) -> None:
        self._file_name = file_name

    def section(self, saved: Any) -> Section:
        types: dict[str, tuple[type, ...]] = {
            "text": _LIST,
            "grids": _LIST,
            "warnings": _LIST,
            "misses": _LIST,
            "title": _TEXT,
            "chart": (dict, NoneType),
            "basis": (dict,),
            "plan": (dict, NoneType),
        }
        values = saved_fields(saved, types, self._file_name, newest_format=FORMAT)
        self._check_items("text", values["text"] + values["warnings"], _TEXT)
        values["chart"] = self._chart(values["chart"])
        values["grids"] = [self._grid(grid) for grid in values["grids"]]
        values["misses"] = [self._miss(miss) for miss in values["misses"]]
        return Section(**values)

    def _grid(self, saved: Any) -> Grid:
        grid = Grid(**self._fields(saved, title=_TEXT, note=_TEXT, header=_LIST, rows=_LIST, kinds=_LIST, total=_LIST))
        self._check_items("header", [*grid.header, *grid.kinds], _TEXT)
        self._check_items("rows", grid.rows, _LIST)
        rows = [*grid.rows, grid.total] if grid.total else grid.rows
        for row in rows:
            self._check_items("rows", row, (str, *NUMBER, NoneType))
            self._require("rows", len(row) == len(grid.header))
        if grid.kinds:
            self._require("rows", len(grid.kinds) == len(grid.header) and set(grid.kinds) <= set(KINDS))
        return grid

    def _chart(self, saved: Any) -> Chart | None:
        if not saved:
            return None
        panels = [self._panel(panel) for panel in self._fields(saved, panels=_LIST)["panels"]]
        return Chart(panels) if panels else None

    def _panel(self, saved: Any) -> Panel:
        values = self._fields(
            saved, series=_LIST, categories=_LIST, log_x=_FLAG, steps=_FLAG, title=_TEXT, x_label=_TEXT, y_label=_TEXT
        )
        values["series"] = [self._series(series) for series in values["series"]]
        self._check_items("categories", values["categories"], _TEXT)
        lanes = self._texts(saved, "lanes") if "lanes" in saved else ()  # Files of earlier releases lack them.
        return Panel(**values, lanes=lanes)

    def _series(self, saved: Any) -> Series:
        series = Series(**self._fields(saved, label=_TEXT, x=_LIST, y=_LIST, points=_FLAG))
        self._check_items("series", [*series.x, *series.y], NUMBER)
        self._require("series", len(series.x) == len(series.y))
        return series

    def _miss(self, saved: Any) -> Miss:
        values = self._fields(
            saved, proven=_FLAG, site=_TEXT, level=(str, NoneType), loss=(*NUMBER, NoneType), reason=_TEXT
        )
        is_recorded = "other_differences" in saved  # Files of earlier releases lack them.
        return Miss(
            **values,
            opens=self._texts(saved, "opens"),
            closes=self._texts(saved, "closes"),
            other_differences=self._texts(saved, "other_differences") if is_recorded else None,
        )

    def _texts(self, saved: Any, key: str) -> tuple[str, ...]:
        texts = self._fields(saved, **{key: _LIST})[key]
        self._check_items(key, texts, _TEXT)
        return tuple(texts)

    def _fields(self, saved: Any, **types: tuple[type, ...]) -> dict[str, Any]:
        return saved_fields(saved, types, self._file_name)

    def _check_items(self, key: str, items: Iterable[Any], types: tuple[type, ...]) -> None:
        for item in items:
            self._require(key, isinstance(item, types))
            if isinstance(item, float):
                self._require(key, math.isfinite(item))

    def _require(self, key: str, condition: bool) -> None:
        if not condition:
            # Asking an empty object for the key raises the usual error about a damaged file.
            self._fields({}, **{key: ()})
