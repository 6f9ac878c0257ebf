"""What all pictures share: Matplotlib's settings, and fonts for the users' own words."""

import base64
import io
import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

from cfld_core import MarketWarning, kit

FONT, DOTS_PER_INCH = "DejaVu Sans", 150
INK, GREY = "#1c2126", "#56606a"
_STYLE: Any = {
    "text.parse_math": False,  # An id such as $x$ is text.
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "cfld",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


class Canvas:
    """A figure to draw on and save. In an SVG, text stays text, in the reader's fonts; a PNG needs ours."""

    def __init__(self, figure: Figure, lacking: list[str]) -> None:
        self.figure, self._lacking = figure, lacking

    @property
    def font_note(self) -> str:
        """For a PNG to say on its face; empty if all is well. The names are no use there, as they cannot be read."""
        if not (count := len(self._lacking)):
            return ""
        return f"No installed font has all the letters of {count:,} name{'s' * (count > 1)}. SVG shows them."

    def save(self, path: Path) -> None:
        if self._lacking:
            advice = "Install a font that has them, such as Noto, or save as .svg."
            warnings.warn(f"No font has all the letters of {kit.listing(self._lacking)}. {advice}", MarketWarning, 2)
        self.figure.savefig(path, dpi=DOTS_PER_INCH, metadata={"Date": None} if path.suffix.lower() == ".svg" else None)

    def embedded(self) -> str:
        """As the address of an image."""
        content = io.BytesIO()
        self.figure.savefig(content, format="svg", dpi=DOTS_PER_INCH, metadata=dict.fromkeys(("Date", "Creator")))
        return f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"


@contextmanager
def canvas(texts: Iterable[str], path: Path | None, **options: Any) -> Iterator[Canvas]:
    """For a file, or for a page. `texts` are all the users' words that will be drawn."""
    texts = list(dict.fromkeys(map(printable, texts)))
    families, missing = _fonts(set("".join(texts)))
    is_png = path is not None and path.suffix.lower() == ".png"
    fonts: Any = {"font.family": families if is_png else [*families, "sans-serif"]}
    with matplotlib.rc_context(_STYLE | fonts), warnings.catch_warnings(), _quiet(font_manager.__name__):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Canvas(Figure(**options), [text for text in texts if is_png and missing & set(text)])


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    """That a font has no bold face is no news to the user."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() or letter == "\N{NO-BREAK SPACE}" else " " for letter in text)


def _fonts(letters: set[str]) -> tuple[list[str], set[str]]:
    """Installed families that have these letters between them, and the letters that none has."""
    families, missing = [FONT], _lacked(FONT, letters)
    plain = (one for one in font_manager.fontManager.ttflist if one.style == "normal" and one.weight == 400)
    for family in sorted({one.name for one in plain}, key=lambda name: ("Sans" not in name, name)):
        if missing and not family.startswith(("Last Resort", "cm")) and (left := _lacked(family, missing)) != missing:
            families, missing = [*families, family], left
    return families, missing


def _lacked(family: str, letters: set[str]) -> set[str]:
    with suppress(OSError, RuntimeError, ValueError):  # A font that cannot be opened has no letters.
        wanted = font_manager.FontProperties(family=[family])
        font = font_manager.get_font(font_manager.findfont(wanted, fallback_to_default=False))
        return {letter for letter in letters if not font.get_char_index(ord(letter))}
    return letters
