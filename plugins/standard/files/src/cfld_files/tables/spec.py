"""A table's settings, with advice in the words of wherever the user keeps them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cfld_core import TableSpec
from cfld_files.tables.schema import Column

IN_SHEET, IN_PYTHON, NOWHERE = "<sheet>", "<python>", "<nowhere>"


@dataclass(frozen=True, kw_only=True)
class Spec(TableSpec):
    origin: str = NOWHERE  # a settings file's name, or one of the above
    schema: Sequence[Column] = ()  # where it is not that of the table's name
    labels: Sequence[str] = ()  # headers of the user's own that the settings use
    segment: str | None = None  # whose distances these are

    def advice(self, **settings: Any) -> str:
        if self.origin == NOWHERE:  # With no settings, only the file itself can change.
            mark = (
                f', with "{settings["decimal"]}" as the decimal mark of every number' if "decimal" in settings else ""
            )
            return f"save the {self.name} alone, as UTF-8 CSV{mark}" + (", without separators" if mark else "")
        if self.origin == IN_SHEET:
            settings |= {f"columns.{key}": header for key, header in settings.pop("columns", {}).items()}
            name = f"segments.{self.segment}.distances" if self.segment else self.name
            rows = [f"{name}.{key} | {json.dumps(value, ensure_ascii=False)}" for key, value in settings.items()]
            return f'add the {"row" if len(rows) == 1 else "rows"} {" and ".join(rows)} to the sheet "settings"'
        if self.segment:
            lines = super().advice(**settings).rpartition(" under [")[0]
            return (
                f'{lines} in the distances of the segment "{self.segment}", as in distances = {{ file = "...", ... }}'
            )
        if self.origin == IN_PYTHON:
            settings |= {"columns": {**self.columns, **settings["columns"]}} if "columns" in settings else {}
            return f"put {json.dumps({self.name: settings}, ensure_ascii=False)[1:-1]} in the settings"
        return super().advice(**settings).removesuffix("market.toml") + self.origin
