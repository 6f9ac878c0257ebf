"""Finding an id again after another program has had it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

_WHOLE = re.compile(r"(-?\d+)[.,]0+")  # pandas, once a column has a gap
_POWER = re.compile(r"([1-9])(?:\.(\d+))?e\+(\d\d)")  # R, for round numbers


class IdIndex:
    """The position of each id. Case, the kind of space and 1.0 for 1 matter only where the ids rely on them.

    `aliases` maps other names, such as feature numbers, to ids. They count if none of them is an id itself.
    """

    def __init__(self, ids: Sequence[str], aliases: Sequence[tuple[str, str]] = ()) -> None:
        self.ids = ids
        self._exact = {name: index for index, name in enumerate(ids)}
        self._aliases = aliases

    def find(self, text: str) -> int:
        """The position, or -1."""
        if text in self._exact:
            return self._exact[text]
        plain = _plain(text)
        return self._plain.get(plain, self._folded.get(plain.casefold(), self._other.get(plain, -1)))

    def find_headers(self, texts: Sequence[str]) -> list[int]:
        """As `find`, but also as R rewrites the names of columns: X101 for 101, and Old.Town."""
        found = list(map(self.find, texts))
        if any(index < 0 and (text[:1] == "X" or "." in text) for text, index in zip(texts, found, strict=True)):
            rewritten, taken = _unique([(_as_in_r(name), at) for name, at in self._exact.items()]), set(found)
            for at, text in enumerate(texts):
                if found[at] < 0 and rewritten.get(text) not in taken:
                    found[at] = rewritten.get(text, -1)
        return found

    @cached_property
    def _plain(self) -> Mapping[str, int]:
        return _unique([(_plain(name), index) for name, index in self._exact.items()])

    @cached_property
    def _folded(self) -> Mapping[str, int]:
        folded = {name.casefold(): index for name, index in self._plain.items()}
        return folded if len(folded) == len(self.ids) else {}

    @cached_property
    def _other(self) -> Mapping[str, int]:
        other = _unique([(alias, self._exact[name]) for alias, name in self._aliases if alias != name])
        return {} if other.keys() & self._exact.keys() else other


def _unique(pairs: Sequence[tuple[str, int]]) -> dict[str, int]:
    counts = Counter(key for key, _ in pairs)
    return {key: index for key, index in pairs if counts[key] == 1}


def _plain(text: str) -> str:
    if text.isascii() and text.isalnum():
        return text
    if whole := _WHOLE.fullmatch(text):
        return whole[1]
    if (power := _POWER.fullmatch(text)) and len(power[2] or "") <= int(power[3]):
        return power[1] + (power[2] or "").ljust(int(power[3]), "0")
    return " ".join(unicodedata.normalize("NFC", text).split())


def _as_in_r(name: str) -> str:
    return ("" if name[:1].isalpha() else "X") + re.sub(r"[^\w.]", ".", name)


def loosely(name: str) -> str:
    """What is left of an id that has lost zeros or accents. Too little to match by, but enough to say so."""
    if name.replace(".", "", 1).isdigit():
        name = name.lstrip("0")
        return name.rstrip("0").rstrip(".") if "." in name else name
    return re.sub(r"[^\x00-\x7f]+", "?", name) if re.search("[A-Za-z]", name) else name


def label_key(label: str) -> str:
    """What two labels of one group, such as a chain or a district, have in common."""
    return _plain(label.strip()).casefold()


def headers_like(name: str, headers: Collection[str]) -> list[str]:
    """The header that is this name; or else those that are, but for case and for underscores as spaces."""
    key = label_key(name.replace("_", " "))
    return [name] if name in headers else [header for header in headers if label_key(header.replace("_", " ")) == key]


def groups(labels: Sequence[str]) -> dict[str, list[int]]:
    """The rows of each label, under its first spelling."""
    keys = {label: label_key(label) for label in set(labels)}
    spellings: dict[str, str] = {}
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows.setdefault(spellings.setdefault(keys[label], label), []).append(row)
    return rows
