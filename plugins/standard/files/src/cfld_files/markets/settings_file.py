"""Settings as TOML."""

import re
import tomllib
import unicodedata
from functools import partial
from pathlib import Path

from cfld_core.errors import InputError
from cfld_files.formats.text import read_small
from cfld_files.markets.checking import Written

_TOKEN = re.compile(r""""(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*|[][{}]""")  # a string, a comment or a bracket
_BEFORE_COMMENT = re.compile(r"^[^#\n]*", re.MULTILINE)
_PLACE_IN_MESSAGE = re.compile(r"\(at line (?P<line>\d+), column (?P<column>\d+)\)$")
_INVISIBLE = ("Zs", "Cf")  # Unicode's categories of spaces and of format characters


def read_toml(path: Path) -> Written:
    """Read a settings file, without checking what it says."""
    text = read_small(path)
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name}: {error}. {_syntax_advice(text, str(error))}") from None
    return Written(values, partial(_place, path.name, text))


def _syntax_advice(text: str, message: str) -> str:
    """Say how to mend the fault that tomllib's message reports. Pasted text brings faults that are hard to see."""
    rest = _text_at_fault(text, message)
    if rest.startswith("```"):
        return "Remove the lines that start with ```, which are no part of the settings."
    if rest and not rest[0].isascii() and unicodedata.category(rest[0]) in _INVISIBLE:
        name = unicodedata.name(rest[0]).lower()
        return f"The character there is a {name}, as in text from a web page. Delete it, and type a plain space."
    return "Write name = value, with straight quotation marks around text, a decimal point in numbers, and / in paths."


def _text_at_fault(text: str, message: str) -> str:
    """Return the rest of the line from the place that tomllib's message names, or nothing if it names none."""
    place = _PLACE_IN_MESSAGE.search(message)
    if not place:
        return ""
    line = text.split("\n")[int(place["line"]) - 1]
    return line[int(place["column"]) - 1 :]


def _place(file_name: str, text: str, *path: str | int) -> str:
    """The line and column of a setting. tomllib keeps no positions, so each key is looked for after the one before."""
    section = re.search(rf"^[ \t]*\[+ *({re.escape(str(path[0]))}) *[].]", text, re.MULTILINE)
    offset = section.start(1) if section else 0  # A key of the same name may stand in an earlier section.
    for depth, key in enumerate(path):
        if isinstance(key, str):
            offset = _find_key(text, key, offset)
            continue
        starts = _entry_starts(text, str(path[depth - 1]), offset)
        if key < len(starts):
            offset = starts[key]
    line = text.count("\n", 0, offset) + 1
    column = offset - text.rfind("\n", 0, offset)
    return f"{file_name}, line {line}, column {column}"


def _find_key(text: str, key: str, offset: int) -> int:
    """Where a key next stands outside comments, from `offset` on; or `offset` if it is nowhere."""
    pattern = re.compile(rf"""(?<!\w)({re.escape(key)})(?!\w)["']?\s*[].=]""")
    line_start = text.rfind("\n", 0, offset) + 1
    for line in _BEFORE_COMMENT.finditer(text, line_start):
        match = pattern.search(text, max(line.start(), offset), line.end())
        if match:
            return match.start(1)
    return offset


def _entry_starts(text: str, name: str, offset: int) -> list[int]:
    """Where each entry of a list of tables begins, whether it is written as [[name]] or as name = [{ ... }]."""
    headings = re.finditer(rf"^[ \t]*(\[\[) *{re.escape(name)} *]]", text, re.MULTILINE)
    return [heading.start(1) for heading in headings] or _inline_entry_starts(text, offset)


def _inline_entry_starts(text: str, offset: int) -> list[int]:
    starts = []
    depth = 0
    for token in _TOKEN.finditer(text, offset):
        if token[0] == "{" and depth == 1:
            starts.append(token.start())
        if token[0] in ("[", "{"):
            depth += 1
        elif token[0] in ("]", "}"):
            depth -= 1
        if depth == 0 and token[0] == "]":
            break
    return starts
