"""The entries of a scenario: pins, placed sites and rivals, and changed settings."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, asdict, dataclass, fields
from typing import Any, ClassVar

from cfld_core import InputError, kit

LONGEST_NAME = 500
SETTINGS = (
    "budget",
    "investment_budget",
    "max_open",
    "min_open",
    "max_closures",
    "margin",
    "decay",
    "decay_rate",
    "min_sales",
    "max_own_loss",
    "min_share",
)
Coordinates = tuple[float, float]


@dataclass(frozen=True)
class SitePin:
    """A site that must open, perhaps at one level, or must not. `at` is where the site was when it was pinned."""

    kind: ClassVar[str] = "site"
    pins: ClassVar[tuple[str, ...]] = ("require", "forbid")
    id: str
    pin: str
    level: str | None = None
    at: Coordinates | None = None

    def __str__(self) -> str:
        if self.pin == "forbid":
            return f"Forbid {self.id}"
        return f"Require {self.id}" if self.level is None else f"Require {self.id} at size {self.level}"


@dataclass(frozen=True)
class StorePin:
    """An own store that stays open, may close or must close. `saving` counts where the market offers no closure."""

    kind: ClassVar[str] = "store"
    pins: ClassVar[tuple[str, ...]] = ("keep", "may_close", "close")
    id: str
    pin: str
    saving: float | None = None
    at: Coordinates | None = None

    def __str__(self) -> str:
        action = {"keep": f"Keep {self.id} open", "may_close": f"Allow {self.id} to close", "close": f"Close {self.id}"}
        if self.pin == "keep" or self.saving is None:
            return action[self.pin]
        return f"{action[self.pin]}, which saves {self.saving:,.12g}"


@dataclass(frozen=True)
class NewSite:
    """A site that was placed on the map."""

    kind: ClassVar[str] = "new_site"
    id: str
    at: Coordinates
    fixed_cost: float
    investment: float = 0.0

    def __str__(self) -> str:
        return f"Add the site {self.id}, with a fixed cost of {self.fixed_cost:,.12g}"


@dataclass(frozen=True)
class NewRival:
    """A rival's store that was placed on the map."""

    kind: ClassVar[str] = "new_rival"
    id: str
    at: Coordinates
    attractiveness: float
    chain: str | None = None

    def __str__(self) -> str:
        return f"Add the rival's store {self.id}, of size {self.attractiveness:,.12g}"


@dataclass(frozen=True)
class Setting:
    """A setting, by its name. A value of None lifts the market's limit."""

    kind: ClassVar[str] = "setting"
    id: str
    value: float | str | None = None

    def __str__(self) -> str:
        if self.value is None:
            return f"Lift {self.id}"
        return f"Set {self.id} to {self.value if isinstance(self.value, str) else format(self.value, ',.12g')}"


Pin = SitePin | StorePin
Entry = Pin | NewSite | NewRival | Setting
KINDS: dict[str, type[Entry]] = {kind.kind: kind for kind in (SitePin, StorePin, NewSite, NewRival, Setting)}


def key_of(entry: Entry) -> tuple[str, str]:
    """Return what a scenario can have only one entry for."""
    return entry.kind, entry.id


def plain_entry(entry: Entry) -> dict[str, Any]:
    """Return an entry as plain values, without those that are None."""
    return {"kind": entry.kind} | {name: value for name, value in asdict(entry).items() if value is not None}


def parse_entries(values: object) -> tuple[Entry, ...]:
    """Return the entries in a list of plain values. Of two with the same key, the later one counts."""
    if not isinstance(values, list):
        raise InputError("The entries of a scenario must be a list.")
    entries = map(parse_entry, values)
    return tuple({key_of(entry): entry for entry in entries}.values())


def parse_entry(values: object) -> Entry:
    """Return the entry that these plain values stand for."""
    if not isinstance(values, Mapping) or not isinstance(values.get("kind"), str) or values["kind"] not in KINDS:
        raise InputError(f"Each entry of a scenario needs a kind, which is one of {kit.listing(list(KINDS))}.")
    kind = KINDS[values["kind"]]
    given = {name: value for name, value in values.items() if name != "kind" and value is not None}
    try:
        _check_names(kind, given)
        entry = kind(**{name: _CHECKS[name](name, value) for name, value in given.items()})
        _check_words(entry)
    except InputError as error:
        raise InputError(f"{kind.kind} {kit.quoted(str(given.get('id', '')))}: {error}") from None
    return entry


def _check_names(kind: type[Entry], given: Mapping[str, object]) -> None:
    known = [field.name for field in fields(kind)]
    for name in given:
        if name not in known:
            raise InputError(f"{kit.quoted(name)} is unknown. Use {kit.listing(known)}.")
    for field in fields(kind):
        if field.default is MISSING and field.name not in given:
            raise InputError(f"{field.name} is missing.")


def _check_words(entry: Entry) -> None:
    if isinstance(entry, Pin) and entry.pin not in entry.pins:
        raise InputError(f"pin must be one of {kit.listing(entry.pins)}, not {kit.quoted(entry.pin)}.")
    if isinstance(entry, Setting) and entry.id not in SETTINGS:
        raise InputError(f"a scenario cannot change this setting. It can change {kit.listing(SETTINGS, 20)}.")


def checked_text(name: str, value: object) -> str:
    """Return a name that can be saved and shown."""
    if not isinstance(value, str) or not value.strip() or len(value) > LONGEST_NAME:
        raise InputError(f"{name} must be text of 1 to {LONGEST_NAME} letters.")
    return value.encode(errors="replace").decode()  # Half of a surrogate pair could not be written.


def _keyword(name: str, value: object) -> str:
    return kit.label_key(checked_text(name, value))


def _number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e300 or math.isnan(value):
        raise InputError(f"{name} must be a number.")
    return value


def _coordinates(name: str, value: object) -> Coordinates:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"{name} must be a pair of coordinates, such as [4.9, 52.4].")
    return _number(name, value[0]), _number(name, value[1])


def _number_or_text(name: str, value: object) -> float | str:
    return checked_text(name, value) if isinstance(value, str) else _number(name, value)


_CHECKS: dict[str, Callable[[str, object], Any]] = {
    **dict.fromkeys(("id", "level", "chain"), checked_text),
    "pin": _keyword,
    **dict.fromkeys(("saving", "fixed_cost", "investment", "attractiveness"), _number),
    "at": _coordinates,
    "value": _number_or_text,
}
