"""The columns of the user's own, such as a district or a chain, which settings refer to by their headers."""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import replace

from cfld_core.errors import listing, quoted, suggestion
from cfld_core.extensions import Cell, Unreadable
from cfld_core.model.arrays import Flags
from cfld_core.model.ids import headers_like
from cfld_files.problems import Problems
from cfld_files.tables.cells import cell_text
from cfld_files.tables.columns import Columns, keep_rows
from cfld_files.tables.numbers import no_data_marks


def label_column(read: Columns, name: str, problems: Problems, *, needed: bool = True) -> list[str] | None:
    """The column under this header. Unless it is `needed`, anything wrong with it just gives None."""
    headers = headers_like(name, read.labels)
    if len(headers) == 1:
        cells = read.labels[headers[0]]
        if not (faults := [cell for cell in cells if isinstance(cell, Unreadable)]):
            return _texts(read, cells)
        fault = str(faults[0])
    elif headers:
        fault = f"{read.source}, header: several columns are called {quoted(name)}. Rename or remove all but one."
    else:
        hint = suggestion(name, read.labels) or f" It has {listing(list(read.labels), 12)}."
        fault = f"{read.source}, header: there is no column {quoted(name)}, which the settings name.{hint}"
    if needed:
        problems.add(fault)
    return None


def label_columns(read: Columns) -> dict[str, list[str]]:
    """All that can be read."""
    return {
        header: _texts(read, cells) for header, cells in read.labels.items() if Unreadable not in set(map(type, cells))
    }


def _texts(read: Columns, cells: Sequence[Cell]) -> list[str]:
    marks = no_data_marks(read.spec)
    return ["" if text.lower() in marks else text for text in map(cell_text, cells)]


def subset(read: Columns, rows: Flags) -> Columns:
    """A copy with only these rows."""
    part, before = copy.copy(read), [0, *itertools.accumulate(rows.tolist())]
    part.verbatim, part.parts = {}, [replace(one, first_row=before[one.first_row]) for one in read.parts]
    keep_rows(part, rows)
    ids = set(part.texts.get("id", ()))
    part.aliases = [(alias, name) for alias, name in read.aliases if name in ids]
    return part
