"""Settings as TOML."""

import itertools
import re
import tomllib
from functools import partial
from pathlib import Path

from cfld_core.errors import InputError
from cfld_files.formats.text import read_small
from cfld_files.markets.checking import Written

_TOKEN = re.compile(r""""(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*|[][{}]""")


def read_toml(path: Path) -> Written:
    text = read_small(path)
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name}: {error}. Write name = value, with straight quotation marks around text, a decimal "
            "point in numbers, and / in paths."
        ) from None
    return Written(values, partial(_place, path.name, text))


def _place(name: str, text: str, *keys: str | int) -> str:
    """tomllib keeps no positions, so each key is looked for after the one before."""
    section = re.search(rf"^[ \t]*\[+ *({re.escape(str(keys[0]))}) *[].]", text, re.MULTILINE)
    position = section.start(1) if section else 0  # A key of the same name may stand in an earlier section.
    for before, key in itertools.pairwise(("", *keys)):
        if isinstance(key, int):
            position = next(iter(_entries(text, str(before), position)[key:]), position)
            continue
        word = rf"(?<!\w)({re.escape(key)})(?!\w)"
        start = text.rfind("\n", 0, position) + 1
        for line in re.compile(r"^[^#\n]*", re.MULTILINE).finditer(text, start):
            if found := re.compile(word + r"""["']?\s*[].=]""").search(text, max(line.start(), position), line.end()):
                position = found.start(1)
                break
    line_number, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
    return f"{name}, line {line_number}, column {column}"


def _entries(text: str, name: str, position: int) -> list[int]:
    """Where each entry of a list of tables begins."""
    starts = [found.start(1) for found in re.finditer(rf"^[ \t]*(\[\[) *{re.escape(name)} *]]", text, re.MULTILINE)]
    depth = 0
    for token in () if starts else _TOKEN.finditer(text, position):
        if token[0] == "{" and depth == 1:
            starts.append(token.start())
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth == 0 and token[0] == "]":
            break
    return starts
