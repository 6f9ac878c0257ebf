"""A scenario as a settings file, which every command takes in place of the market."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from cfld_core import InputError, Market, TableSpec, kit
from cfld_workbench.scenarios import applying
from cfld_workbench.scenarios.entries import (
    KINDS,
    SETTINGS,
    Entry,
    NewSite,
    Pin,
    Setting,
    SitePin,
    StorePin,
    key_of,
    parse_entries,
    plain_entry,
)
from cfld_workbench.scenarios.validity import sort_entries

FORMAT = 3  # of markets
MOST_BYTES = 2**22
NO_LIMIT = "none"  # TOML has no way to write None.
_HEADING = "# A scenario from the cfld workbench. To solve it, run: cfld solve THIS-FILE\n"
_SPREAD_PAIR = re.compile(r"^at = \[\n +(\S+),\n +(\S+),\n]", re.MULTILINE)  # as tomli_w writes coordinates
_LISTS = [kind for kind in KINDS if kind != Setting.kind]


def settings_text(market_path: Path, entries: Sequence[Entry]) -> str:
    """Return the text of a settings file for these entries. It finds the market from wherever it is saved."""
    values: dict[str, Any] = {"format": FORMAT, "scenario_of": market_path.resolve().as_posix()}
    for entry in entries:
        if isinstance(entry, Setting):
            values[entry.id] = NO_LIMIT if entry.value is None else entry.value
        else:
            table = plain_entry(entry)
            values.setdefault(table.pop("kind"), []).append(table)
    return _HEADING + _SPREAD_PAIR.sub(r"at = [\1, \2]", tomli_w.dumps(values))


def read_scenario(path: Path, market: Market) -> Market:
    """Return the market with the scenario of a settings file applied.

    Raises:
        InputError: If the file is faulty, or one of its entries does not apply. Without it, the answer could differ.
    """
    text, _ = kit.read_text(path, TableSpec(name="settings"), MOST_BYTES)
    try:
        written = parse_entries(list(_plain_entries(tomllib.loads(text))))
        entries, outdated = sort_entries(market, _as_the_market_spells(market, written))
        for entry, reason in outdated.items():
            advice = kit.suggestion(entry.id, _other_ids(market, entry)) or " Remove that entry."
            raise InputError(f"{kit.quoted(str(entry))} does not apply. {reason}{advice}")
        return applying.narrowed(applying.widened(market, applying.widening(market, entries)), entries)
    except (InputError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path.name}: {error}") from None


def _as_the_market_spells(market: Market, entries: Sequence[Entry]) -> list[Entry]:
    """Return the entries with the market's own ids. Those in a file may have been typed, or pasted."""
    site_ids = [*market.sites.ids, *(entry.id for entry in entries if isinstance(entry, NewSite))]
    respelt = {}
    for entry in entries:
        if isinstance(entry, SitePin):
            level = entry.level and _known_spelling(entry.level, market.levels.ids)
            entry = replace(entry, id=_known_spelling(entry.id, site_ids), level=level)
        elif isinstance(entry, StorePin):
            entry = replace(entry, id=_known_spelling(entry.id, market.own.ids))
        respelt[key_of(entry)] = entry  # As in `parse_entries`, the later of two counts.
    return list(respelt.values())


def _known_spelling(name: str, known: Sequence[str]) -> str:
    """Return the one known name that differs only in case, spaces or typography, or else the name as it is."""
    if name in known:
        return name
    alike = {other for other in known if kit.label_key(other) == kit.label_key(name)}
    return alike.pop() if len(alike) == 1 else name


def _other_ids(market: Market, entry: Entry) -> Sequence[str]:
    """Return the ids that a pin may have meant, if the market lacks its own."""
    if not isinstance(entry, Pin):
        return ()
    ids = market.sites.ids if isinstance(entry, SitePin) else market.own.ids
    return () if entry.id in ids else ids


def _check_format(stated: object) -> None:
    if isinstance(stated, int) and stated > FORMAT:
        raise InputError(f"this release reads scenarios of format = {FORMAT}. For a later format, upgrade cfld.")
    if stated != FORMAT:
        raise InputError(f"a scenario has format {FORMAT}. Write format = {FORMAT}, without quotation marks.")


def _plain_entries(values: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    _check_format(values.get("format", FORMAT))
    for key, value in values.items():
        if key in SETTINGS:
            is_lifted = isinstance(value, str) and kit.label_key(value) == NO_LIMIT
            yield {"kind": Setting.kind, "id": key, "value": None if is_lifted else value}
        elif key in _LISTS:
            if not isinstance(value, list) or not all(isinstance(table, dict) for table in value):
                raise InputError(f"{key} is a list of tables. Start each one with [[{key}]].")
            yield from (table | {"kind": key} for table in value)
        elif key not in ("format", "scenario_of"):
            hint = kit.suggestion(key, [*SETTINGS, *_LISTS]) or " Put it in the market's own settings."
            raise InputError(f"a scenario cannot have {kit.quoted(key)}.{hint}")
