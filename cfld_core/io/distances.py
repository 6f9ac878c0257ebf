"""The distance table, long or as a matrix, read in a stream into one array."""

import itertools
import math
import re
from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from cfld_core import limits
from cfld_core.arrays import Flags, Floats, Ints
from cfld_core.errors import SCREENFUL, InputError, Problems, listing, quoted
from cfld_core.extensions import Cell, Row, Table, TableSpec
from cfld_core.io.header import Header, cell_text, find_header, match_columns
from cfld_core.io.numbers import NumberReader
from cfld_core.io.tables import cell_place, check_range, chunks


class _Ids(dict[Cell, int]):
    """Each cell's index among the known ids, or -1. Unknown ids are remembered with their line."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = ids
        self._index = {name: index for index, name in enumerate(ids)}
        folded = {name.casefold(): index for name, index in self._index.items()}
        self._folded = folded if len(folded) == len(ids) else {}  # Letter case counts where the ids rely on it.
        self.unknown: dict[str, int] = {}
        self.indices = array("i")

    def __missing__(self, cell: Cell) -> int:
        text = cell_text(cell)
        index = self[cell] = self._index.get(text, self._folded.get(text.casefold(), -1))
        return index

    def add(self, cells: Sequence[Cell], lines: Sequence[int]) -> None:
        indices = list(map(self.__getitem__, cells))
        self.indices.extend(indices)
        if -1 in indices:
            for cell, line, index in zip(cells, lines, indices, strict=True):
                if index < 0:
                    self.unknown.setdefault(cell_text(cell), line)


class DistanceReader:
    def __init__(self, table: Table, spec: TableSpec, zones: Sequence[str], facilities: Sequence[str]) -> None:
        self._table, self._spec = table, spec
        self._zones, self._facilities = _Ids(zones), _Ids(facilities)
        self._lines = array("q")
        self._columns = ["distance"]  # headers of the cells that one line contributes
        self._id_headers = ("zone", "facility")
        self._problems = Problems()
        self._numbers = NumberReader(self._place, blank=math.inf)
        self.warnings: list[str] = []

    def read(self) -> Floats:
        header, rows = find_header(self._table, self._spec, also=self._facilities.ids)
        header_problems = Problems()
        positions = match_columns(self._table, self._spec, header, header_problems)
        names_facilities = any(self._facilities[name] >= 0 for name in header.names[1:])
        if len(positions) < 3 and (names_facilities or set(positions) <= {"zone"}):
            zone, facility = self._read_matrix(
                header, rows, positions.get("zone", 0), names_facilities, header_problems
            )
        else:
            header_problems.raise_any()
            zone, facility = self._read_long(header, rows, positions)
        values = self._numbers.values(
            self._problems, self._spec.decimal, set(), self._table.point_decimal, self._spec.name
        )
        check_range(values, "distance", self._place, self._problems, signed=False)
        self._check_ids(self._zones, "zone", self._id_headers[0])
        self._check_ids(self._facilities, "site or store", self._id_headers[1])
        self._problems.raise_any()
        distances = self._fill(zone, facility, values)
        self._check_coverage(np.isfinite(distances))
        distances.flags.writeable = False
        return distances

    def _place(self, position: int) -> str:
        row, column = divmod(position, len(self._columns))
        return cell_place(self._table, self._lines[row], self._columns[column])

    def _read_long(self, header: Header, rows: Iterator[Row], at: dict[str, int]) -> tuple[Ints, Ints]:
        self._columns = [header.names[at["distance"]]]
        self._id_headers = header.names[at["zone"]], header.names[at["facility"]]
        for lines, columns in chunks(self._table, header, rows, limits.DISTANCE_ROWS, self._problems):
            self._lines.extend(lines)
            self._zones.add(columns[at["zone"]], lines)
            self._facilities.add(columns[at["facility"]], lines)
            self._numbers.add(columns[at["distance"]])
        return np.asarray(self._zones.indices), np.asarray(self._facilities.indices)

    def _read_matrix(
        self, header: Header, rows: Iterator[Row], zone_at: int, recognised: bool, as_long: Problems
    ) -> tuple[Ints, Ints]:
        others = [at for at, name in enumerate(header.names) if at != zone_at and name]
        names = [header.names[at] for at in others]
        self._facilities.add(names, [header.line] * len(names))
        if not recognised and not self._reformatted(self._facilities):
            as_long.add(
                f"{self._table.source}: nor is it a matrix with zones down and facilities across, since none "
                f"of its headers is the id of a site or store, such as {listing(self._facilities.ids, 3)}."
            )
            as_long.raise_any()
        known = [at for at in others if self._facilities[header.names[at]] >= 0]
        self._columns = [header.names[at] for at in known]
        self._id_headers = header.names[zone_at], "headers"
        most_rows = min(limits.TABLE_ROWS, limits.PAIRS // len(header.names))
        for lines, columns in chunks(self._table, header, rows, most_rows, self._problems):
            self._lines.extend(lines)
            self._zones.add(columns[zone_at], lines)
            if known:
                self._numbers.add(list(itertools.chain(*zip(*(columns[at] for at in known), strict=True))))
        facilities = np.array([index for index in self._facilities.indices if index >= 0], dtype=np.int32)
        return np.repeat(self._zones.indices, len(known)), np.tile(facilities, len(self._lines))

    @staticmethod
    def _reformatted(ids: _Ids) -> list[tuple[str, str]]:
        """Unknown ids that are a known one but for zeros or accents, as (found, meant)."""
        absent = np.ones(len(ids.ids) + 1, dtype=bool)
        absent[np.asarray(ids.indices)] = False
        meant = {_loosely(ids.ids[index]): ids.ids[index] for index in np.flatnonzero(absent[:-1]).tolist()}
        return [(name, meant[_loosely(name)]) for name in ids.unknown if _loosely(name) in meant]

    def _check_ids(self, ids: _Ids, what: str, header: str) -> None:
        if not ids.unknown:
            return
        first, line = next(iter(ids.unknown.items()))
        if reformatted := self._reformatted(ids):
            found, meant = reformatted[0]
            cause = "accents. Set the right encoding in market.toml, or correct the id."
            if found.isascii() and meant.isascii():
                cause = (
                    "leading zeros or trailing ones. Spreadsheets drop them from ids that look like numbers: "
                    "format the column as text and export again."
                )
            self._problems.add(
                f"{cell_place(self._table, ids.unknown[found], header)}: {quoted(found)} matches no {what}, but "
                f"{quoted(meant)} differs only in {cause} Ids like this: {len(reformatted):,}."
            )
        elif max(ids.indices) < 0:
            self._problems.add(
                f"{cell_place(self._table, line, header)}: no id here, such as {quoted(first)}, matches a "
                f"{what}, such as {quoted(ids.ids[0])}. Check that the right column is used."
            )
        else:
            self.warnings.append(
                f"{self._table.source}: {listing(list(ids.unknown))} matches no {what}, and is ignored."
            )

    def _fill(self, zone: Ints, facility: Ints, values: Floats) -> Floats:
        distances = np.full((len(self._zones.ids), len(self._facilities.ids)), np.inf)
        matched = (zone >= 0) & (facility >= 0)
        distances[zone[matched], facility[matched]] = values[matched]
        clashes = np.flatnonzero(matched & (distances[zone, facility] != values))
        for at in clashes[:SCREENFUL]:
            self._problems.add(
                f"{self._place(int(at))}: the distance from {quoted(self._zones.ids[zone[at]])} to "
                f"{quoted(self._facilities.ids[facility[at]])} is given twice, as {values[at]:g} and as "
                f"{distances[zone[at], facility[at]]:g}. Remove one."
            )
        self._problems.count_more(len(clashes[SCREENFUL:]))
        self._problems.raise_any()
        return distances

    def _check_coverage(self, reachable: Flags) -> None:
        source = self._table.source
        if not reachable.any():
            raise InputError(f"{source}: no distance links a zone to a site or store. Fill it in or remove it.")
        if missing := reachable.size - int(reachable.sum()):
            self.warnings.append(
                f"{source}: {missing:,} of {reachable.size:,} pairs are missing, and count as unreachable."
            )
        for ids, axis, phrase in (
            (self._facilities, 0, "reaches no zone"),
            (self._zones, 1, "reaches no store"),
        ):
            if isolated := [ids.ids[index] for index in np.flatnonzero(~reachable.any(axis=axis)).tolist()]:
                self.warnings.append(f"{source}: {listing(isolated)} {phrase}.")


def _loosely(name: str) -> str:
    if name.replace(".", "", 1).isdigit():
        name = name.lstrip("0")
        return name.rstrip("0").rstrip(".") if "." in name else name
    return re.sub(r"[^\x00-\x7f]+", "?", name) if re.search("[A-Za-z]", name) else name
