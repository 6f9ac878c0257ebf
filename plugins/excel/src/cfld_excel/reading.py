"""A sheet as a table. Formulas give the value that Excel saved with them; nothing is ever run."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from openpyxl import Workbook, load_workbook
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape

from cfld_core import InputError, Table, TableSpec

MOST_UNPACKED_BYTES = 2 * 1024**3
MOST_ROWS = 1_048_576  # Excel's own limit
Row = tuple[int, list[str | float | None]]


@contextmanager
def _workbook(path: Path, *, values: bool = True) -> Iterator[Workbook]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise InputError(f"{path.name}: it unpacks to more than the limit of 2 GB. Use CSV for large tables.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
            book = load_workbook(path, read_only=True, data_only=values, keep_links=False)
        with closing(book):
            yield book
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged file can fail anywhere in the zip and XML layers.
        raise InputError(
            f"{path.name}: this cannot be read as a workbook ({error}). Remove any password, and save it as .xlsx."
        ) from None


def sheet_names(path: Path) -> list[str]:
    with _workbook(path) as book:
        return [sheet.title for sheet in book.worksheets]


def read_table(path: Path, spec: TableSpec) -> Table:
    sheet = spec.choose_sheet(path, sheet_names(path))
    source = f'{path.name}, sheet "{sheet}"'
    return Table(source=source, rows=_rows(path, sheet, source), unit="row")


def _rows(path: Path, name: str, source: str) -> Iterator[Row]:
    with _workbook(path) as book, _workbook(path, values=False) as formulas:
        sheets: list[Any] = [book[name], formulas[name]]
        for sheet in sheets:
            sheet.reset_dimensions()  # Some programs record too small a range.
        written = enumerate(sheets[1].iter_rows(), start=1)
        for number, cells in enumerate(sheets[0].iter_rows(), start=1):
            if number > MOST_ROWS:
                raise InputError(f"{source}: it has more rows than Excel allows, so it is damaged.")
            # A cell that exists but has no value may be a formula that was never calculated.
            if blanks := [at for at, cell in enumerate(cells) if _lacks_value(cell)]:
                raw = next(row for at, row in written if at == number)
                for at in blanks:
                    if raw[at].data_type == "f":
                        raise InputError(
                            f"{source}, row {number}, column {get_column_letter(at + 1)}: this formula has no saved "
                            "value. Open the workbook in Excel or LibreOffice, and save it again."
                        )
            yield number, [_value(cell) for cell in cells]


def _lacks_value(cell: Any) -> bool:
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")


def _value(cell: Any) -> str | float | None:
    value = cell.value
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return unescape(str(value))
    if value == int(value) >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return f"{int(value):0{len(cell.number_format)}d}"  # As the user sees a postcode such as 01067.
    return str(value) if isinstance(value, int) and abs(value) > 2**53 else float(value)
