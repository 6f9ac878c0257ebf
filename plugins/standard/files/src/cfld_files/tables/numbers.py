"""Numbers as people write them.

"1,234" is a thousand with a decimal point and a fraction with a decimal comma. So each cell is read
both ways, and the choice is made once the whole table has been seen.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from typing import Literal, cast

import numpy as np

from cfld_core.errors import quoted
from cfld_core.extensions import Cell, TableSpec, Unreadable
from cfld_core.model.arrays import Flags, Floats
from cfld_files.problems import SCREENFUL, Problems
from cfld_files.tables.durations import minutes

_CURRENCY = r"(?:[A-Z]{0,2}\$|[£¥€₠-₿]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|SEK|NOK|DKK|PLN|CZK|INR|kr\.?|zł|Kč)"
_DRESSED = re.compile(rf"'?(?P<sign>[-+]?) *(?:{_CURRENCY} *)?(?P<body>[-+]?[\d.,' eE+-]*?) *(?:{_CURRENCY}|°)?")
_PLAIN = re.compile(r"[0-9.,eE+\n -]*")
_COULD_BE_GROUPED = re.compile(r"^ *[-+]?[1-9]\d{0,2}[.,]\d{3} *$", re.MULTILINE)
_FLAGGED = re.compile(r"(.*\d|:) +([bcdefnprsuz]{1,3})")  # Eurostat's marks: provisional, estimated and so on
_KEPT_BAD = 10_000

# What programs write where there is no route, in lower case.
NO_ROUTE = frozenset(
    ("na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "<null>", "\\n", "none", "inf", "+inf", "infinity", "∞")
)
_WITHHELD = {":", "-", "–", ".", "..", "x", "(x)", "n"}  # as statistical offices mark a value that they do not give
_OWED = re.compile(rf"(?:{_CURRENCY} *)?\(([^-−+()]+)\)|([^-−+()]+)-")
Kind = Literal["plain", "signed", "degrees", "demand", "distance"]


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


def magnitudes(text: str) -> list[float]:
    """Both readings of an ambiguous cell without its sign, the fraction first."""
    return sorted(map(abs, readings(text.replace("(", "").strip(")-"))))


def is_number(text: str) -> bool:
    flagged = _FLAGGED.fullmatch(text)
    return not all(map(math.isnan, readings(flagged[1] if flagged else text))) or minutes(text) is not None


def no_data_marks(spec: TableSpec) -> frozenset[str]:
    return frozenset(mark.strip().lower() if isinstance(mark, str) else f"{mark:.15g}" for mark in spec.no_data)


class NumberReader:
    """Takes one column's cells a chunk at a time, and gives their values at the end.

    `place` describes a cell for messages, by its position in the order read. In degrees, a lone mark is always
    the decimal one. A distance may be a duration, and is infinite where there is none. A signed amount may be
    written (150) or 150-. With `flags`, a number may be followed by those of Eurostat.
    """

    def __init__(
        self, place: Callable[[int], str], spec: TableSpec, kind: Kind = "plain", *, flags: bool = False
    ) -> None:
        self._place, self._spec, self._kind = place, spec, kind
        self._blank = math.inf if kind == "distance" else None
        self._flags = flags
        self._grouped = kind != "degrees"
        self._marks = no_data_marks(spec) | (NO_ROUTE if kind == "distance" else frozenset())
        self._chunks: list[tuple[Floats, Floats]] = []
        self._count = 0
        self._bad: dict[int, str] = {}
        self._durations: list[int] = []
        self.no_data: list[int] = []  # the cells that the settings mark as having no value
        self.flagged = 0
        self.ambiguous: dict[str, tuple[int, str]] = {}  # the first cell that reads both ways, by its mark
        self.evidence: dict[str, tuple[int, str]] = {}  # the first cell that needs each decimal mark

    @property
    def has_durations(self) -> bool:
        return bool(self._durations)

    def add(self, cells: Sequence[Cell]) -> None:
        read = self._read_plain(cells) or self._read_typed(cells)
        if not read and self._blank:
            no_route = self._marks.__contains__
            read = self._read_plain(["" if cell is None or no_route(str(cell).lower()) else cell for cell in cells])
        self._chunks.append(read or self._read_each(cells))
        self._count += len(cells)

    def values(self, problems: Problems, setting: str | None, file_marks: Collection[str], point: bool) -> Floats:
        """The numbers, NaN where there is none. `file_marks` are those proven by any column."""
        marks = {setting} if setting else set(self.evidence or file_marks)
        if setting and (against := self.evidence.get("," if setting == "." else ".")):
            problems.add(f'{self._place(against[0])}: {quoted(against[1])} does not fit decimal = "{setting}".')
        elif len(self.evidence) == 2:
            (_, first), (position, second) = sorted(self.evidence.values())
            problems.add(
                f"{self._place(position)}: {quoted(second)} and the earlier {quoted(first)} use different "
                "decimal marks. Use one mark throughout."
            )
        elif len(marks) != 1 and (doubt := self.ambiguous.get(",") or (not point and self.ambiguous.get("."))):
            low, high = magnitudes(doubt[1])
            fraction, thousands = ",." if "," in doubt[1] else ".,"
            problems.add(
                f"{self._place(doubt[0])}: {quoted(doubt[1])} could be {low:g} or {high:.0f}. For {low:g}, "
                f"{self._spec.advice(decimal=fraction)}. For {high:.0f}, {self._spec.advice(decimal=thousands)}."
            )
        values = np.concatenate([np.empty(0), *(chunk[marks == {","}] for chunk in self._chunks)])
        self._chunks.clear()
        if numbers := [value for mark in self._marks if math.isfinite(value := readings(mark)[0])]:
            marked = np.isin(values, numbers)
            values[marked] = self._blank or math.nan
            self.no_data += [] if self._blank else np.flatnonzero(marked).tolist()
        return values

    def text(self, position: int) -> str | None:
        """What a cell holds that is no number."""
        return self._bad.get(position)

    def report(self, values: Floats, needed: Flags, problems: Problems) -> None:
        """Add a problem for each of the needed cells that has no value."""
        wrong = np.flatnonzero(np.isnan(values) & needed)
        marked = set(self.no_data)
        for position in wrong[:SCREENFUL].tolist():
            text = self._bad.get(position)
            if isinstance(text, Unreadable):
                problems.add(text)
            elif position in marked:
                problems.add(
                    f"{self._place(position)}: no_data says that it has no value. Fill it in or remove the row."
                )
            else:
                problems.add(f"{self._place(position)}: {self._fault(text)}")
        problems.count_more(len(wrong[SCREENFUL:]))
        if self._durations:
            plain = np.isfinite(values) & (values != 0) & needed
            plain[self._durations] = False
            for position in np.flatnonzero(plain)[:1].tolist():
                problems.add(
                    f"{self._place(position)}: {values[position]:g} is a bare number among durations, so its unit "
                    "is unknown. Write them all the same way."
                )

    def _fault(self, text: str | None) -> str:
        if not text:
            return f"{'this is not a number' if text is None else 'the cell is empty'}. Fill it in or remove the row."
        remedy = "Fill it in or remove the row."
        if _FLAGGED.fullmatch(text):
            remedy = "If the letter is a flag or a unit, remove it."
        elif self._blank and re.fullmatch(r"\d+:\d\d", text):
            remedy = "It could be hours or minutes: write it as 0:12:30, or as a number."
        elif self._blank and any(map(str.isdigit, text)) and not is_number(text):  # A number here has overflowed.
            remedy = "Write the number alone, in the unit of the others."
        elif self._blank:
            remedy = f"If it means that there is no route, {self._spec.advice(no_data=[*self._spec.no_data, text])}."
        elif self._kind == "demand" and text.lower() in NO_ROUTE | _WITHHELD:
            remedy += f" To count it as 0, {self._spec.advice(no_data=[*self._spec.no_data, text])}."
        return f"{quoted(text)} is not a number. {remedy}"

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
                self.ambiguous.setdefault(mark, (position, cell))
        thousands = np.where(["." in text for text in texts], np.round(values * 1000), values)
        return (values, thousands) if mark == "." else (thousands, values)

    def _read_typed(self, cells: Sequence[Cell]) -> tuple[Floats, Floats] | None:
        """The fast way for a sheet, a layer or a frame."""
        if not set(map(type, cells)) <= ({float, int, type(None)} if self._blank else {float, int}):
            return None
        values = np.array(cells, dtype=np.float64)
        if self._blank:
            values[np.isnan(values)] = self._blank
        return (values, values) if self._blank or np.isfinite(values).all() else None

    def _read_each(self, cells: Sequence[Cell]) -> tuple[Floats, Floats]:
        pairs = np.array([self._read(cell, position) for position, cell in enumerate(cells, self._count)])
        return pairs[:, 0], pairs[:, 1]

    def _read(self, cell: Cell, position: int) -> tuple[float, float]:
        if isinstance(cell, int | float) and math.isfinite(cell):
            return cell, cell
        text = "" if cell is None else str(cell).strip()
        if self._flags and (flagged := _FLAGGED.fullmatch(text)):
            text, self.flagged = flagged[1], self.flagged + 1
        if self._blank and (not text or text.lower() in self._marks):
            return self._blank, self._blank
        if text.lower() in self._marks:
            self.no_data.append(position)
            return math.nan, math.nan
        if self._blank and (duration := minutes(text)) is not None:
            self._durations.append(position)
            return duration, duration
        owed = _OWED.fullmatch(text) if self._kind == "signed" else None
        point, comma = readings(f"-{owed[1] or owed[2]}" if owed else text)
        if not (math.isfinite(point) or math.isfinite(comma)):
            if len(self._bad) < _KEPT_BAD:
                self._bad[position] = cell if isinstance(cell, Unreadable) else text
            return math.nan, math.nan
        if not self._grouped and abs(point) != abs(comma) and not math.isnan(point + comma):
            point, comma = (point, math.nan) if abs(point) < abs(comma) else (math.nan, comma)
        if math.isnan(point) or math.isnan(comma):
            self.evidence.setdefault("," if math.isnan(point) else ".", (position, text))
            point = comma = comma if math.isnan(point) else point
        elif point != comma:
            self.ambiguous.setdefault("," if "," in text else ".", (position, text))
        return point, comma
