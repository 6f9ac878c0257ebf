"""What the reader, writer and executor hooks return."""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cfld_core.chart import Chart
from cfld_core.errors import InputError, listing, quoted
from cfld_core.market import Market
from cfld_core.result import Result

Cell = str | float | None
Row = tuple[int, Sequence[Cell]]


@dataclass(frozen=True, kw_only=True)
class TableSpec:
    """What market.toml says about one table."""

    name: str  # zones, sites, levels, competitors, own, distances, plan or settings
    file: str | None = None
    sheet: str | None = None  # a sheet or layer, where the file has several
    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None

    def choose_sheet(self, path: Path, sheets: Sequence[str]) -> str:
        """Of a file's sheets or layers: the one asked for, the one named after the table, or the only one."""
        wanted = self.sheet or self.name
        matches = [sheet for sheet in sheets if sheet.strip().casefold() == wanted.strip().casefold()]
        if matches or (len(sheets) == 1 and not self.sheet):
            return (matches or sheets)[0]
        raise InputError(
            f"{path.name} has no sheet or layer {quoted(wanted)}, only {listing(sheets, 12)}. Rename one, or "
            f'put sheet = "..." under [{self.name}] in market.toml.'
        )


@dataclass(frozen=True, kw_only=True)
class Table:
    """A file's rows, header and all. The core finds the header and parses the cells."""

    source: str  # the place, for messages
    rows: Iterable[Row]  # (the number that the user sees, the cells); read once
    unit: str = "line"  # what those numbers count
    columns: Mapping[str, str] = field(default_factory=dict)  # headers that the format itself fixes
    point_decimal: bool = False  # whether "1.234" is a fraction when nothing else in the file tells
    warnings: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class TableReader:
    """With `sheets`, which lists a file's tables, one such file can also be a whole market."""

    suffixes: tuple[str, ...]
    read: Callable[[Path, TableSpec], Table]
    sheets: Callable[[Path], Sequence[str]] | None = None


@dataclass(frozen=True, kw_only=True)
class MarketReader:
    """`read` takes the path, and any of `options` as keyword arguments."""

    suffixes: tuple[str, ...]
    read: Callable[..., Market]
    options: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Writer:
    """`write` gets a scratch path with the right suffix; the core moves the file into place.

    `check` runs before the solve, and raises `InputError` for a market that the format cannot show.
    """

    suffixes: tuple[str, ...]
    write: Callable[[Market, Result, Path], None]
    check: Callable[[Market], None] | None = None


@dataclass(frozen=True, kw_only=True)
class ChartWriter:
    suffixes: tuple[str, ...]
    write: Callable[[Chart, Path], None]


Task = Callable[[Callable[[], bool]], Any]


@dataclass(frozen=True, kw_only=True)
class Executor:
    """`run(tasks, jobs, address)` calls each task and yields (its index, what it returned) as they finish.

    Tasks can be pickled. Each takes one argument: a function that turns true when the task should give
    up, as it must once the generator is closed.
    """

    name: str
    run: Callable[[Sequence[Task], int, str | None], Generator[tuple[int, Any], None, None]]
