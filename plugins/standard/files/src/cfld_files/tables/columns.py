"""From a table's rows to checked columns of text and numbers."""

import bisect
import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cfld_core.errors import listing, quoted
from cfld_core.extensions import Cell, Shown, Table, TableSpec, Unreadable
from cfld_core.model import capacity
from cfld_core.model.arrays import Flags, Floats
from cfld_core.model.ids import headers_like
from cfld_files.problems import SCREENFUL, Problems
from cfld_files.spelling import words
from cfld_files.tables import schema
from cfld_files.tables.cells import cell_text
from cfld_files.tables.header import Header, find_header
from cfld_files.tables.margins import margins
from cfld_files.tables.matching import coordinate_guess, match_columns
from cfld_files.tables.notes import Notes
from cfld_files.tables.numbers import Kind, NumberReader, magnitudes, no_data_marks
from cfld_files.tables.rows import cell_place, chunks, column, row_place

DEGREES = {"lon": 360.0, "lat": 90.0}
_HEAD_COUNTS = {"population", "pop", "households", "inhabitants", "residents", "einwohner"}


@dataclass(frozen=True)
class Part:
    """One file's share of a table."""

    first_row: int
    table: Table
    headers: Mapping[str, str]  # the user's header for each column found


@dataclass
class Columns:
    """A table as read. Rows are numbered from 0 here, and by `lines` for the user."""

    spec: TableSpec
    parts: list[Part]
    lines: list[int] = field(default_factory=list)
    texts: dict[str, list[str]] = field(default_factory=dict)
    numbers: dict[str, Floats] = field(default_factory=dict)
    aliases: list[tuple[str, str]] = field(default_factory=list)  # what other tables may call a row, and its id
    verbatim: dict[str, list[Cell]] = field(default_factory=dict)  # the text columns, cell for cell
    labels: dict[str, list[Cell]] = field(default_factory=dict)  # of sites and stores: all others, by header
    other_headers: Sequence[str] = ()
    coordinate_guess: Mapping[str, str] = field(default_factory=dict)

    @property
    def source(self) -> str:
        return " and ".join(part.table.source for part in self.parts)

    def part(self, row: int) -> Part:
        return self.parts[bisect.bisect([part.first_row for part in self.parts], row) - 1]

    def place(self, row: int, name: str) -> str:
        part = self.part(row)
        return cell_place(part.table, self.lines[row], part.headers.get(name, name))


def read_columns(
    table: Table, spec: TableSpec, problems: Problems, notes: Notes, sites: Collection[str] = ()
) -> Columns:
    header, rows = find_header(table, spec)
    positions = match_columns(table, spec, header, problems, notes, sites)
    read = Columns(spec, [Part(0, table, {name: header.label(at) for name, at in positions.items()})])
    read.other_headers = [name for at, name in enumerate(header.names) if at not in positions.values()]
    kinds = {one.name: one.kind for one in schema.columns_of(spec)}
    if spec.name in schema.PLACED_TABLES and not positions.keys() & schema.COORDINATES:
        read.coordinate_guess = coordinate_guess(spec, header, positions.values())

    def place_in(name: str) -> Callable[[int], str]:
        return lambda row: read.place(row, name)

    readers = {name: _reader(name, place_in(name), spec, header) for name in positions if kinds[name] != "text"}
    kept = {name: at for name, at in positions.items() if name not in readers}
    if table.given_ids in header.names:
        kept["given"] = header.names.index(table.given_ids)
    if spec.name in schema.ALL_TABLES and "id" not in positions and 0 not in positions.values():
        kept["label"] = 0  # Rows without ids may still be called a total.
    read.verbatim = {name: [] for name in kept}
    labelled = _label_positions(spec, header, [at for name, at in positions.items() if name != "id"])
    read.labels = {name: [] for name in labelled}
    too_long: dict[int, str] = {}
    for lines, cells in chunks(table, len(header.names), rows, capacity.TABLE_ROWS, too_long):
        read.lines += lines
        for name, reader in readers.items():
            reader.add(column(cells, positions[name]))
        for name, at in kept.items():
            read.verbatim[name] += column(cells, at)
        for name, at in labelled.items():
            read.labels[name] += column(cells, at)
    notes.warnings += table.warnings  # Reading the rows may have added some.
    read.texts = {name: list(map(cell_text, cells)) for name, cells in read.verbatim.items()}
    read.numbers = _values(read, readers, problems, notes)

    data = _data_rows(read, readers, notes)
    for line in itertools.compress(read.lines, data) if too_long else ():
        if line in too_long:
            problems.add(too_long[line])
    _fill_no_data(read, readers, notes)
    for name, reader in readers.items():
        reader.report(read.numbers[name], data, problems)
        values = np.where(data, read.numbers[name], 0.0)
        check_range(values, name, place_in(name), spec, problems)
    if not data.all():
        keep_rows(read, data)
    _check_texts(read, problems)
    return read


def _label_positions(spec: TableSpec, header: Header, ours: Collection[int]) -> dict[str, int]:
    """Any column of the sites may be wanted by a rule that is added later. Those of stores serve advice on a slip."""
    found: dict[str, int] = {}
    for at, name in enumerate(header.names if spec.name in ("sites", *schema.STORE_TABLES) else ()):
        if name and at not in ours:
            # A header that stands twice gets trailing spaces, so that each is kept and neither is its exact match.
            found[name + " " * (header.names[: at + 1].count(name) * (header.names.count(name) > 1))] = at
    return found


def _reader(name: str, place: Callable[[int], str], spec: TableSpec, header: Header) -> NumberReader:
    eurostat = any(text.lower().endswith(("\\time_period", "\\time")) for text in header.names)
    kind: Kind = "degrees" if name in DEGREES else "demand" if _is_demand(spec, name) else "plain"
    return NumberReader(place, spec, "signed" if (spec.name, name) == ("changes", "cost") else kind, flags=eurostat)


def _is_demand(spec: TableSpec, name: str) -> bool:
    return spec.name == "zones" and name.startswith("demand")


def _values(read: Columns, readers: Mapping[str, NumberReader], problems: Problems, notes: Notes) -> dict[str, Floats]:
    spec, table = read.spec, read.parts[0].table
    places = schema.COORDINATES
    of_places = {mark for name in readers.keys() & places for mark in readers[name].evidence}
    of_amounts = {mark for name in readers.keys() - places for mark in readers[name].evidence}
    numbers = {}
    for name, reader in readers.items():
        # Coordinates come from other programs than amounts do, and often with the other mark.
        setting = next(iter(of_places)) if name in places and spec.decimal and len(of_places) == 1 else spec.decimal
        values = numbers[name] = reader.values(problems, setting, of_places | of_amounts, table.point_decimal)
        if reader.flagged:
            notes.leave_out(f"{table.source}: the flags, such as p for provisional, on {reader.flagged:,} values")
        if name not in places and not setting and not problems:
            doubted = [] if of_amounts else _thousands(read, name, reader, values)
            notes.warnings += doubted or _fractions_of_people(read, name, values)
    return numbers


def _thousands(read: Columns, name: str, reader: NumberReader, values: Floats) -> list[str]:
    """A warning where 12.345 was taken for a fraction, and no other amount shows that it is one."""
    for mark, (row, text) in reader.ambiguous.items():
        low, high = magnitudes(text)
        if abs(values[row]) == low and not reader.evidence:
            advice = read.spec.advice(decimal="," if mark == "." else ".")
            return [
                f"{read.place(row, name)}: {quoted(text)} is read as {low:g}. If the mark separates thousands, "
                f"and it is {high:.0f}, {advice}."
            ]
    return []


def _fractions_of_people(read: Columns, name: str, values: Floats) -> list[str]:
    """The same slip, once another program has made it: a head count in thousandths, all below 1,000."""
    finite = values[np.isfinite(values)]
    if set(words(read.parts[0].headers[name])) & _HEAD_COUNTS and (finite < 1000).all():
        thousandths = np.round(finite * 1000, 6)
        if not (thousandths % 1).any() and (thousandths % 10).any() and (finite >= 1).all():
            row = int(np.flatnonzero(np.nan_to_num(values) % 1)[0])
            return [
                f"{read.place(row, name)}: {values[row]:g} is no whole number of people. If a separator of "
                "thousands was taken for a decimal mark, correct the column."
            ]
    return []


def _data_rows(read: Columns, readers: Mapping[str, NumberReader], notes: Notes) -> Flags:
    data = np.ones(len(read.lines), dtype=bool)
    labels = (
        read.texts.get("id") or read.texts.get("label") or next(iter(read.texts.values()), None) or ["?"] * len(data)
    )
    if read.texts.keys() >= {"site", "level"}:  # In a plan, a row with a level is a store.
        labels = ["?" if level else site for site, level in zip(read.texts["site"], read.texts["level"], strict=True)]
    table = read.parts[0].table
    for row, what, certain in margins(read.lines, labels, read.numbers, readers):
        if table.unit == "feature" and what == "a note":  # A layer has no margins to write in.
            continue
        data[row] = False
        where = row_place(table, read.lines[row])
        called = f"{quoted(labels[row])} " if labels[row] else "this "
        notes.leave_out(
            f"{where}: {what}", None if certain else f"{where}: {called}looks like {what}, and is left out."
        )
    return data


def _fill_no_data(read: Columns, readers: Mapping[str, NumberReader], notes: Notes) -> None:
    if marks := no_data_marks(read.spec):
        for name in read.texts.keys() & {"site", "status"}:
            read.texts[name] = ["" if text.lower() in marks else text for text in read.texts[name]]
    for name, reader in readers.items():
        if (name == "demand" or _is_demand(read.spec, name)) and (rows := sorted(reader.no_data)):
            read.numbers[name][rows] = 0.0
            zones = listing([read.texts["id"][row] if "id" in read.texts else row + 1 for row in rows])
            notes.warnings.append(
                f"{read.source}: no_data leaves the zone {zones} without a {name}, so it counts as 0."
            )


def keep_rows(read: Columns, rows: Flags) -> None:
    read.lines = list(itertools.compress(read.lines, rows))
    read.texts = {name: list(itertools.compress(texts, rows)) for name, texts in read.texts.items()}
    read.verbatim = {name: list(itertools.compress(cells, rows)) for name, cells in read.verbatim.items()}
    read.labels = {name: list(itertools.compress(cells, rows)) for name, cells in read.labels.items()}
    read.numbers = {name: values[rows] for name, values in read.numbers.items()}


def _check_texts(read: Columns, problems: Problems) -> None:
    read.texts.pop("label", None)
    given, ids = read.texts.pop("given", None), read.texts.get("id", [])
    guessed = "id" not in read.spec.columns and schema.fold(read.parts[0].headers.get("id", "id")) != "id"
    if given and guessed and len({"", *ids}) <= len(ids) < len({"", *given}):
        part = read.parts[0]  # The user's names, distinct at the top, are not so all the way down.
        read.texts["id"], read.parts[0] = (
            given,
            replace(part, headers={**part.headers, "id": str(part.table.given_ids)}),
        )
    elif given and ids:
        read.aliases += zip(given, ids, strict=True)
    for name in read.texts:
        cells = read.verbatim[name]
        kinds = set(map(type, cells))
        for cell in cells if Unreadable in kinds else ():
            if isinstance(cell, Unreadable):
                problems.add(cell)
        if name == "id" and Shown in kinds:
            read.aliases += [(cell_text(float(cell)), cell.text) for cell in cells if isinstance(cell, Shown)]


def check_range(values: Floats, name: str, place: Callable[[int], str], spec: TableSpec, problems: Problems) -> None:
    most = DEGREES.get(name, capacity.MAGNITUDE)
    signed = any(one.name == name and one.kind == "number" for one in schema.columns_of(spec))
    wrong = np.flatnonzero((np.isfinite(values) & (np.abs(values) > most)) | ((values < 0) & (not signed)))
    for row in wrong[:SCREENFUL]:
        value = float(values[row])
        if name in DEGREES:
            what = "latitude" if name == "lat" else "longitude"
            cause = f"is not a {what} (±{most:g}). Are lon and lat swapped, or are these projected x and y?"
        elif abs(value) > most:
            cause = f"is past the limit of {most:g}. Use a larger unit."
        else:
            cause = f"is negative, and {name} cannot be. Correct it or remove the row."
        if (name, spec.name) == ("distance", "distances") or _is_demand(spec, name):
            mark = int(value) if value.is_integer() and abs(value) < 1e15 else value
            meaning = "no route" if name == "distance" else "no value"
            cause += f" If it stands for {meaning}, {spec.advice(no_data=[*spec.no_data, mark])}."
        problems.add(f"{place(int(row))}: {value:.10g} {cause}")
        if name == "distance" and (values[wrong] == value).all():  # One mark, however often, is one problem.
            return
    problems.count_more(len(wrong[SCREENFUL:]))


def join(parts: Sequence[Columns], problems: Problems) -> Columns:
    """The files of one table, end to end. Rows are numbered here if the settings ask for it."""
    whole = parts[0]
    for more in parts[1:]:
        if not more.lines:
            continue
        if not whole.lines:
            whole = more
            continue
        if unshared := sorted(whole.numbers.keys() ^ more.numbers.keys()):
            problems.add(f"Only one of {whole.source} and {more.source} has {listing(unshared)}. Give both the same.")
            continue
        whole.parts.append(Part(len(whole.lines), more.parts[0].table, more.parts[0].headers))
        for name in whole.texts.keys() | more.texts.keys():
            whole.texts.setdefault(name, [""] * len(whole.lines)).extend(more.texts.get(name, [""] * len(more.lines)))
        theirs = {(headers_like(name, whole.labels) or [name])[0]: cells for name, cells in more.labels.items()}
        for name in [*whole.labels, *(name for name in theirs if name not in whole.labels)]:
            whole.labels.setdefault(name, [""] * len(whole.lines)).extend(theirs.get(name, [""] * len(more.lines)))
        whole.numbers = {name: np.concatenate([values, more.numbers[name]]) for name, values in whole.numbers.items()}
        whole.lines += more.lines
        whole.aliases += more.aliases
    if whole.spec.columns.get("id") == "":
        whole.texts["id"] = [str(row + 1) for row in range(len(whole.lines))]
    return whole
