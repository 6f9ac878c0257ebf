"""Numbers as people write them.

"1,234" is a thousand with a decimal point and a fraction with a decimal comma. So each cell is read
both ways, and the choice is made once the whole table has been seen.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from cfld_core.arrays import Floats
from cfld_core.errors import SCREENFUL, Problems, quoted
from cfld_core.extensions import Cell

_CURRENCY = r"(?:[A-Z]{0,2}\$|[£¥€₠-₿]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|SEK|NOK|DKK|PLN|CZK|INR|kr\.?|zł|Kč)"
_DRESSED = re.compile(rf"'?(?P<sign>[-+]?) *(?:{_CURRENCY} *)?(?P<body>[-+]?[\d.,' eE+-]*?) *(?:{_CURRENCY}|°)?")
_PLAIN = re.compile(r"[0-9.,eE+\n -]*")
_COULD_BE_GROUPED = re.compile(r"^ *[-+]?[1-9]\d{0,2}[.,]\d{3} *$", re.MULTILINE)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")


def readings(text: str) -> tuple[float, float]:
    """The value with a decimal point and with a decimal comma; NaN where that way makes no sense."""
    text = unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("’", "'")
    dressed = _DRESSED.fullmatch(" ".join(text.split())) if len(text) < 100 else None
    if not dressed:
        return math.nan, math.nan
    body = dressed["sign"] + dressed["body"]
    bare = body.replace(" ", "").replace("'", "")
    return (
        float(bare.replace(",", "")) if _WITH_POINT.fullmatch(body) else math.nan,
        float(bare.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(body) else math.nan,
    )


class NumberReader:
    """Takes one column's cells a chunk at a time, and gives their values at the end.

    `place` describes a cell for messages, by its position in the order read. `blank` is the value of
    an empty cell, where one is allowed. With `grouped` off, a lone mark is always the decimal one.
    """

    def __init__(self, place: Callable[[int], str], *, blank: float | None = None, grouped: bool = True) -> None:
        self._place, self._blank, self._grouped = place, blank, grouped
        self._chunks: list[tuple[Floats, Floats]] = []
        self._count = 0
        self._bad: list[tuple[int, str]] = []
        self._more_bad = 0
        self._ambiguous: dict[str, tuple[int, str]] = {}  # the first such cell, by its mark
        self.evidence: dict[str, tuple[int, str]] = {}  # the first cell that needs each decimal mark

    def add(self, cells: Sequence[Cell]) -> None:
        self._chunks.append(self._read_plain(cells) or self._read_each(cells))
        self._count += len(cells)

    def values(self, problems: Problems, setting: str | None, file_marks: set[str], point: bool, table: str) -> Floats:
        """The numbers, NaN where a problem was reported. `file_marks` are those proven by any column."""
        for position, text in self._bad:
            what = f"{quoted(text)} is not a number" if text else "the cell is empty"
            problems.add(f"{self._place(position)}: {what}. Fill it in or remove the row.")
        problems.count_more(self._more_bad)
        marks = {setting} if setting else set(self.evidence) or file_marks
        if setting and (against := self.evidence.get("," if setting == "." else ".")):
            problems.add(f'{self._place(against[0])}: {quoted(against[1])} does not fit decimal = "{setting}".')
        elif len(self.evidence) == 2:
            (_, first), (position, second) = sorted(self.evidence.values())
            problems.add(
                f"{self._place(position)}: {quoted(second)} and the earlier {quoted(first)} use different "
                "decimal marks. Use one mark throughout."
            )
        elif len(marks) != 1 and (doubt := self._ambiguous.get(",") or (not point and self._ambiguous.get("."))):
            low, high = sorted(readings(doubt[1]))
            problems.add(
                f"{self._place(doubt[0])}: {quoted(doubt[1])} could be {low:g} or {high:.0f}. Say which mark "
                f'is the decimal one: put decimal = "." or decimal = "," under [{table}] in market.toml.'
            )
        return np.concatenate([np.empty(0), *(chunk[marks == {","}] for chunk in self._chunks)])

    def _read_plain(self, cells: Sequence[Cell]) -> tuple[Floats, Floats] | None:
        """The fast way, for a chunk of bare numbers that all use the same mark."""
        try:
            joined = "\n".join(cast("Sequence[str]", cells))
        except TypeError:
            return None
        marks = [mark for mark in ".," if mark in joined]
        if len(marks) == 2 or not _PLAIN.fullmatch(joined) or joined.count("\n") != len(cells) - 1:
            return None
        texts = joined.replace(",", ".").split("\n")
        try:
            filled = texts if self._blank is None or "" not in texts else [text or self._blank for text in texts]
            values = np.fromiter(map(float, filled), np.float64, len(texts))
        except ValueError:
            return None
        if np.isinf(values).sum() > texts.count(""):
            return None
        if not marks:
            return values, values
        mark = marks[0]
        for position, cell in enumerate(cast("Sequence[str]", cells), start=self._count):
            if mark in cell:
                if not (self._grouped and _COULD_BE_GROUPED.match(cell)):
                    self.evidence.setdefault(mark, (position, cell))
                    return values, values
                self._ambiguous.setdefault(mark, (position, cell))
        thousands = np.where(["." in text for text in texts], np.round(values * 1000), values)
        return (values, thousands) if mark == "." else (thousands, values)

    def _read_each(self, cells: Sequence[Cell]) -> tuple[Floats, Floats]:
        pairs = np.array([self._read(cell, position) for position, cell in enumerate(cells, self._count)])
        return pairs[:, 0], pairs[:, 1]

    def _read(self, cell: Cell, position: int) -> tuple[float, float]:
        if isinstance(cell, int | float) and math.isfinite(cell):
            return cell, cell
        text = "" if cell is None else str(cell).strip()
        if self._blank is not None and (not text or (text.lower() == "inf" and self._blank == math.inf)):
            return self._blank, self._blank
        point, comma = readings(text)
        if not (math.isfinite(point) or math.isfinite(comma)):
            if len(self._bad) < SCREENFUL:
                self._bad.append((position, text))
            else:
                self._more_bad += 1
            return math.nan, math.nan
        if not self._grouped and abs(point) != abs(comma) and not math.isnan(point + comma):
            point, comma = (point, math.nan) if abs(point) < abs(comma) else (math.nan, comma)
        if math.isnan(point) or math.isnan(comma):
            self.evidence.setdefault("," if math.isnan(point) else ".", (position, text))
            point = comma = comma if math.isnan(point) else point
        elif point != comma:
            self._ambiguous.setdefault("," if "," in text else ".", (position, text))
        return point, comma
