"""Tables as CSV, Markdown and LaTeX."""

import re
from pathlib import Path

from cfld_core import Grid, Tables
from cfld_files.formats.delimited import write_csv


def write_data(tables: Tables, path: Path) -> None:
    write_csv(path, [tables.data.header, *tables.data.rows])


def write_markdown(tables: Tables, path: Path) -> None:
    path.write_text("\n".join(map(_markdown, tables.views)), encoding="utf-8")


def write_latex(tables: Tables, path: Path) -> None:
    path.write_text("\n".join(map(_latex, tables.views)), encoding="utf-8")


def _texts(grid: Grid) -> list[list[str]]:
    return [["" if cell is None else str(cell) for cell in row] for row in (grid.header, *grid.rows, grid.total) if row]


def _markdown(grid: Grid) -> str:
    def plain(text: str) -> str:
        return re.sub(r"([\\`*_|<>\[\]&~$]|^#)", r"\\\1", " ".join(text.split()))

    lines = [" | ".join(map(plain, row)) for row in _texts(grid)]
    lines.insert(1, " | ".join(["---"] + ["--:"] * (len(grid.header) - 1)))
    return "".join(f"| {line} |\n" for line in lines) + (f"\n{plain(grid.note)}\n" if grid.note else "")


def _latex(grid: Grid) -> str:
    words = {
        "\\": "backslash",
        "~": "asciitilde",
        "^": "asciicircum",
        "<": "less",
        ">": "greater",
        "|": "bar",
    }
    escapes = {sign: rf"\text{word}{{}}" for sign, word in words.items()} | {sign: "\\" + sign for sign in "&%$#_{}"}
    table = str.maketrans(escapes | {"[": "{[}", "*": "{*}"})
    header, *rows = [" & ".join(cell.translate(table) for cell in row) + r" \\" for row in _texts(grid)]
    begin = rf"\begin{{tabular}}{{l{'r' * (len(grid.header) - 1)}}}"
    lines = [
        begin,
        r"\hline",
        header,
        r"\hline",
        *rows,
        r"\hline",
        r"\end{tabular}",
        "",
        grid.note.translate(table),
    ]
    return "\n".join(lines) + "\n"
