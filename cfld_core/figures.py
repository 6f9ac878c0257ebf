"""Charts and tables as plain data. A command says what to show, and a plugin's writer shows it."""

from collections.abc import Sequence
from dataclasses import dataclass

# Of a column. "signed" is a change in an amount.
KINDS = ("text", "number", "amount", "signed", "share", "signed share")


@dataclass(frozen=True)
class Series:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    points: bool = False  # whether to leave them unjoined


@dataclass(frozen=True, kw_only=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    steps: bool = False  # each value holds until the next x
    categories: Sequence[str] = ()  # if given, draw bars: x indexes these names


@dataclass(frozen=True)
class Chart:
    panels: Sequence[Panel]


@dataclass(frozen=True)
class Grid:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    note: str = ""
    kinds: Sequence[str] = ()  # if given, one of KINDS for each column, so that a writer can format its numbers
    total: Sequence[str | float | None] = ()  # if given, a last row, with the sums of the columns that add up


@dataclass(frozen=True, kw_only=True)
class Tables:
    data: Grid  # plain values, for programs
    views: Sequence[Grid]  # the same as text, laid out for readers
