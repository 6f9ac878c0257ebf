"""Telling a slip of the finger from another word that is spelled alike."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import takewhile

from cfld_core.errors import quoted

# One letter away from a name of ours, and meant as written.
_WORDS = {"states", "statue", "statues", "martin", "marlin", "budge", "delay", "decal", "formal", "later"}
_WORDS |= {"sizes", "sides", "suites", "zines", "labels", "levers", "levees", "marker", "markets", "story", "score"}


def words(name: object) -> list[str]:
    """The words and numbers of a name such as Total_TravelTime2, in lower case."""
    text = unicodedata.normalize("NFKC", str(name)[:200])
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


def is_slip(typed: str, meant: str) -> bool:
    """Whether `typed` is `meant` but for spacing, case and a letter or two."""
    ours, theirs = words(meant), words(typed)
    if len(ours) != len(theirs):
        ours, theirs = ["".join(ours)], ["".join(theirs)]
        return _word_slip(theirs[0], ours[0], most=1)
    return all(_word_slip(word, our, 2 if len(our) > 9 else 1) for word, our in zip(theirs, ours, strict=True))


def correction(typed: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the known name of which `typed` is a slip; or nothing."""
    return next((f" Did you mean {quoted(name)}?" for name in known if is_slip(typed, name)), "")


def shared_start(names: Sequence[Sequence[object]]) -> int:
    """With how many letters, or words, all the names begin alike."""
    return sum(1 for _ in takewhile(lambda parts: len(set(parts)) == 1, zip(*names, strict=False)))


def _word_slip(typed: str, meant: str, most: int) -> bool:
    if typed in (meant, meant + "s") or (len(meant) > 3 and typed + "s" == meant):
        return True
    if typed[:1] != meant[:1] or typed in _WORDS or abs(len(typed) - len(meant)) > most:
        return False
    if len(meant) < 5 and sorted(typed) != sorted(meant):  # Short words resemble too many others.
        return False
    return _within(typed, meant, most)


def _within(one: str, other: str, edits: int) -> bool:
    """Whether so many letters dropped, added, changed or swapped make the words equal."""
    while one and one[:1] == other[:1]:
        one, other = one[1:], other[1:]
    if one == other or not edits:
        return one == other
    rests = [(one[1:], other), (one, other[1:]), (one[1:], other[1:]), (one[1::-1] + one[2:], other)]
    return any(_within(*rest, edits - 1) for rest in rests)
