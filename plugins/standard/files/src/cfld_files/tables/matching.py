"""Which of the user's columns is which of ours, and what to say about the others."""

import re
from collections.abc import Collection, Iterable, Mapping

from cfld_core.errors import listing, quoted, suggestion
from cfld_core.extensions import Table, TableSpec
from cfld_core.model.ids import headers_like
from cfld_core.model.market.parts import STATUSES
from cfld_files.problems import Problems
from cfld_files.spelling import is_slip, words
from cfld_files.tables import schema
from cfld_files.tables.cells import counts_rows
from cfld_files.tables.contents import joined_columns
from cfld_files.tables.header import Header
from cfld_files.tables.notes import Notes
from cfld_files.tables.positions import find_geometry
from cfld_files.tables.rows import row_place
from cfld_files.tables.spec import NOWHERE

_DBASE_LETTERS = 10  # of a shapefile's column names


def find_columns(table: Table, spec: TableSpec, header: Header, problems: Problems) -> dict[str, int]:
    """The position of each column that is present, by our name of it."""
    named = {**table.columns, **spec.columns}
    folded = [schema.fold(name) for name in header.names]
    given_ids = None
    if "id" not in named and table.given_ids in header.names:
        given_ids = header.names.index(table.given_ids)

    candidates: dict[str, list[int]] = {}
    # What the user named comes first, so that a synonym cannot take its place.
    for column in sorted(schema.columns_of(spec), key=lambda column: column.name not in named):
        wanted = named.get(column.name)
        if wanted == "" or isinstance(column, schema.NamedColumn):
            continue
        taken = {given_ids, *(positions[0] for positions in candidates.values())}
        free = {position: text for position, text in enumerate(folded) if text and position not in taken}
        positions = _positions_of(column, wanted, header, free)
        if column.name == "id" and not wanted:
            positions = _id_positions(positions, header, given_ids)
        if positions:
            candidates[column.name] = positions

    for name in _unused_coordinate_pair(candidates, named, spec):
        candidates.pop(name, None)
    for name, positions in candidates.items():
        if len(positions) > 1:
            headers = listing([header.names[position] for position in positions])
            problems.add(
                f"{row_place(table, header.line)}: {headers} could each be the column {quoted(name)}. "
                "Rename or remove all but one."
            )
    return {name: positions[0] for name, positions in candidates.items()} | _named_columns(spec, header)


def _positions_of(column: schema.Column, wanted: str | None, header: Header, free: Mapping[int, str]) -> list[int]:
    """The columns that match best: exactly, or else once folded, or else once cut. `free` has folded headers."""
    exact = [position for position in range(len(header.names)) if header.label(position) == wanted]
    if exact:
        return exact
    names = [wanted] if wanted else schema.names(column)
    for name in map(schema.fold, names):
        alike = [position for position, folded in free.items() if folded == name]
        if alike:
            return alike
    for name in names:
        cut = [position for position in free if _is_cut(header.names[position], name, header.names)]
        if cut:
            return cut
    return []


def _id_positions(positions: list[int], header: Header, given_ids: int | None) -> list[int]:
    plain = [position for position in positions if header.names[position][0].isalnum()]  # id before @id
    positions = plain or positions
    if given_ids is None or (positions and _beats_given_ids(header, positions[0], given_ids)):
        return positions
    return [given_ids]


def _named_columns(spec: TableSpec, header: Header) -> dict[str, int]:
    """Find the columns that only the settings know of. Such a column may also serve as one of ours."""
    located = {}
    for column in schema.columns_of(spec):
        if isinstance(column, schema.NamedColumn):
            alike = headers_like(column.header, header.names)
            positions = [position for position, name in enumerate(header.names) if name in alike]
            if len(positions) == 1:
                located[column.name] = positions[0]
    return located


def _is_cut(header: str, name: str, headers: Collection[str]) -> bool:
    """Whether a shapefile has shortened `name` to `header`, and no other name to the same letters."""
    if not len(header) == _DBASE_LETTERS < len(name) or schema.fold(header) != schema.fold(name[:_DBASE_LETTERS]):
        return False
    numbered_twin = re.compile(rf"{re.escape(header[:8])}[_\d]\d")
    return not any(other != header and numbered_twin.fullmatch(other) for other in headers)


def _beats_given_ids(header: Header, position: int, given_ids: int) -> bool:
    """An id of the user's beats those of the format. A mere name only beats a count of the rows."""
    name = header.names[position]
    if schema.fold(name) == "id":
        return name[0].isalnum()
    values = header.values(position)
    is_usable = "" not in values and len(set(values)) == len(values)
    return is_usable and (schema.fold(name).endswith("id") or counts_rows(header.values(given_ids)))


def _unused_coordinate_pair(present: Collection[str], named: Mapping[str, str], spec: TableSpec) -> tuple[str, str]:
    """Of x, y and lon, lat, we use the pair that was asked for, else the complete one, else lon, lat."""

    def claim(pair: tuple[str, str]) -> tuple[int, int, int, bool]:
        named_by_user = sum(bool(spec.columns.get(name)) for name in pair)
        named_by_format = sum(bool(named.get(name)) for name in pair)
        in_table = sum(name in present for name in pair)
        suits_crs = (pair[0] == "x") == bool(spec.crs)
        return named_by_user, named_by_format, in_table, suits_crs

    return min(schema.COORDINATE_PAIRS, key=claim)


def match_columns(
    table: Table, spec: TableSpec, header: Header, problems: Problems, notes: Notes, sites: Collection[str] = ()
) -> dict[str, int]:
    """As `find_columns`, with an error for each column that is missed, and a note on those that are spare."""
    positions = find_columns(table, spec, header, problems)
    named = {**table.columns, **spec.columns}
    place = row_place(table, header.line)
    in_use = {name for label in getattr(spec, "labels", ()) for name in headers_like(label, header.names)}
    spare = [position for position in spare_columns(header, positions.values()) if header.names[position] not in in_use]
    _place_rows(positions, spare, spec, header)
    lacks_column = False
    for column in schema.columns_of(spec):
        wanted = named.get(column.name)
        if column.name in positions or _may_be_absent(column, wanted, spec):
            continue
        lacks_column = True
        if isinstance(column, schema.NamedColumn):
            problems.add(f"{place}: {_missing_named(column, spare, header)}")
        elif column.required or wanted:
            problems.add(f"{place}: {missing(column, wanted, spare, spec, header)}")
        else:
            likely = [position for position in spare if _might_be(column, header, position, sites)]
            _report_optional(column, likely, spec, header, place, problems, notes)
    if lacks_column:  # An unreadable header may be just that column's.
        notes.warnings += [str(error) for position, error in header.unreadable.items() if position in spare]
    list_spare(table, header, spare, notes)
    return positions


def _place_rows(positions: dict[str, int], spare: list[int], spec: TableSpec, header: Header) -> None:
    """Where a table has no pair of coordinates, set aside R's counter of rows, X, and look for a column of shapes."""
    has_lone_x = positions.keys() & schema.COORDINATES == {"x"} and "x" not in spec.columns
    if has_lone_x and header.names[positions["x"]] == "X" and counts_rows(header.values(positions["x"])):
        spare.append(positions.pop("x"))
    if getattr(spec, "may_have_shapes", False) and not positions.keys() & schema.COORDINATES:
        geometry = find_geometry(header, spare)
        if geometry is not None:
            positions["geometry"] = geometry
            spare.remove(geometry)


def _may_be_absent(column: schema.Column, wanted: str | None, spec: TableSpec) -> bool:
    if wanted == "" and (column.name == "id" or not column.required):
        return True
    # A layer's own coordinates give way to those that the user names.
    return column.name in schema.COORDINATES and not column.required and not spec.columns.get(column.name)


def _missing_named(column: schema.NamedColumn, spare: Iterable[int], header: Header) -> str:
    spare_names = [header.names[position] for position in spare]
    hint = suggestion(column.header, spare_names) or f" It has {listing(header.names, 12)}."
    if column.name.startswith("count ") and column.header.isdecimal():
        hint = f" For {column.header} stores, write that number without quotation marks."
    how_many = "are several columns" if headers_like(column.header, header.names) else "is no column"
    return f"there {how_many} {quoted(column.header)}, which {column.named_by}.{hint}"


def _report_optional(
    column: schema.Column,
    likely: list[int],
    spec: TableSpec,
    header: Header,
    place: str,
    problems: Problems,
    notes: Notes,
) -> None:
    """Speak of the spare columns that might be an optional one: with an error if misspelt, or else with a warning."""
    if not likely:
        return
    say_none = spec.advice(columns={column.name: ""})
    slips = [position for position in likely if is_slip(header.names[position], column.name)]
    if slips:
        problems.add(f"{place}: {missing(column, None, slips, spec, header)} If there is none, {say_none}.")
        return
    if column.name == "status" and not _are_statuses(header.values(likely[0])):
        use_it = f'call it "status" and fill it with {listing(STATUSES)}'
    else:
        use_it = spec.advice(columns={column.name: header.label(likely[0])})
    notes.warnings.append(
        f"{place}: there is no column {quoted(column.name)}, and {listing(list(map(header.label, likely)))} "
        f"is not read. To use it, {use_it}. To hear no more of it, {say_none}."
    )


def spare_columns(header: Header, used: Iterable[int]) -> list[int]:
    """The positions of the columns that hold something and are not among those used."""
    taken = set(used)
    unused = [position for position in range(len(header.names)) if position not in taken]
    return [position for position in unused if header.names[position] or any(header.values(position))]


def list_spare(table: Table, header: Header, spare: Collection[int], notes: Notes) -> None:
    """Note the spare columns for `cfld check`, each under the file that it stands in."""
    by_source: dict[str, list[str]] = {}
    for label in map(header.label, spare):
        joined = joined_columns(table).get(label)
        if joined:
            by_source.setdefault(joined.table.source, []).append(joined.header)
        else:
            by_source.setdefault(table.source, []).append(label)
    for source, labels in by_source.items():
        noun = "column" if len(labels) == 1 else "columns"
        notes.leave_out(f"{source}: the {noun} {listing(labels, 50)}")


def _might_be(column: schema.Column, header: Header, position: int, sites: Collection[str] = ()) -> bool:
    """Whether a column's name or content points to ours. A likeness of letters is not enough."""
    name = header.names[position]
    filled = set(header.values(position)) - {""}
    if column.name == "status" and _are_statuses(filled):
        return True
    if column.name in schema.BUSINESS_NAMES:
        return _might_be_business(column, header, position)
    if _names_sites(header, position, sites):
        return True
    if column.kind != "text" and filled and not header.holds_numbers(position):
        compound_names = [ours.replace("_", "") for ours in schema.names(column) if "_" in ours]
        return any(ours in schema.fold(name) for ours in compound_names)
    if column.name == "status" and "status" not in words(name) and is_slip(name, "status"):
        return any(is_slip(text, status) for text in filled for status in STATUSES)
    clues = set(column._clues.split())
    if "cost" in clues and "cost" in schema.fold(name):  # also within a word, as in "sitecost"
        return True
    return bool(clues & set(words(name))) or any(is_slip(name, ours) for ours in schema.names(column))


def _might_be_business(column: schema.Column, header: Header, position: int) -> bool:
    """Whether a column's name points to a business column, and its content does not rule that out."""
    name = header.names[position]
    values = header.values(position)
    filled = set(values) - {""}
    if not filled or (column.kind != "text" and not any(map(str.isdigit, "".join(filled)))):
        return False
    if column.name == "opens":  # A column such as "open" more often holds flags, hours or past years.
        are_periods = all(text.isdecimal() and len(text) <= 2 for text in filled)
        if not are_periods or "" not in values or filled <= {"0", "1"}:
            return False
    return is_slip(name, column.name) or bool(set(column._clues.split()) & {schema.fold(name), *words(name)})


def _names_sites(header: Header, position: int, sites: Collection[str]) -> bool:
    values = header.values(position)
    filled = set(values) - {""}
    if not filled or not all(site in sites for site in filled):
        return False
    # Small numbers match sites by chance, but a column of sites is also empty in the general rows.
    return "" in values or not header.holds_numbers(position)


def _are_statuses(values: Iterable[str]) -> bool:
    filled = {text.lower() for text in values} - {""}
    return bool(filled) and filled <= set(STATUSES)


def missing(column: schema.Column, wanted: str | None, spare: Iterable[int], spec: TableSpec, header: Header) -> str:
    """Say that a column is absent, and which of the spare ones it may be."""
    suitable = [position for position in spare if _suits(column, header, position)]
    likely = [position for position in suitable if is_slip(header.names[position], wanted or column.name)]
    if not likely:
        likely = [position for position in suitable if _might_be(column, header, position)]

    if len(likely) == 1:
        example = header.label(likely[0])
        advice = f"Did you mean {quoted(example)}? Rename it"
    else:
        example = "your header"
        labels = [header.label(position) for position in range(len(header.names))]
        advice = f"The columns are {listing(labels, 12)}. Rename the right one"
    if spec.name in schema.ALL_TABLES and getattr(spec, "origin", "") != NOWHERE:
        advice += f", or {_advice_to_name(column, example, spec)}"
        if column.name == "attractiveness" and spec.name in schema.STORE_TABLES and not wanted and not likely:
            advice += ". With format = 2, it can also be one number for all, or be looked up from a size band"
        if column.name == "id":
            advice += f". To number the rows instead, {spec.advice(columns={'id': ''})}"
    return f"there is no column {quoted(wanted or column.name)}. {advice}."


def _advice_to_name(column: schema.Column, header: str, spec: TableSpec) -> str:
    formula = getattr(spec, "written", {}).get(column.name, {})
    if formula.keys() & {"column", "columns"}:
        return f"correct its name in the setting {column.name}"
    return spec.advice(columns={column.name: header})


def _suits(column: schema.Column, header: Header, position: int) -> bool:
    values = header.values(position)
    if column.name == "id":
        return len(set(values)) == len(values)
    return column.kind == "text" or not any(values) or header.holds_numbers(position)


def coordinate_guess(spec: TableSpec, header: Header, used: Iterable[int]) -> dict[str, str]:
    """Two spare columns whose names point to a pair of coordinates, if there is just one such pair."""
    columns = {column.name: column for column in schema.columns_of(spec)}
    spare = spare_columns(header, used)
    for first_name, second_name in schema.COORDINATE_PAIRS:
        first = [position for position in spare if _might_be(columns[first_name], header, position)]
        second = [position for position in spare if _might_be(columns[second_name], header, position)]
        if len(first) == len(second) == 1 and first != second:
            return {first_name: header.label(first[0]), second_name: header.label(second[0])}
    return {}
