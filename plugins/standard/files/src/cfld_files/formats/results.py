"""Results as JSON."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from types import NoneType
from typing import Any, get_args

from cfld_core.errors import InputError
from cfld_core.model.demand.former_ids import FirstReleaseOpenings
from cfld_core.result import Change, ConditionCost, Opening, Result, Share, Status
from cfld_core.version import RESULT_FORMAT, check_format
from cfld_files.formats.text import read_small

Types = Mapping[str, tuple[type, ...]]  # the types that each key's value may have

NUMBER = (int, float)
_TEXT = (str,)
_NUMBER_OR_NULL = (*NUMBER, NoneType)
_RESULT_TYPES: Types = {
    "solver": _TEXT,
    "status": _TEXT,
    "message": _TEXT,
    "profit": _NUMBER_OR_NULL,
    "bound": _NUMBER_OR_NULL,
    "gap": _NUMBER_OR_NULL,
    "nodes": _NUMBER_OR_NULL,
    "rejected_bound": _NUMBER_OR_NULL,
    "plan": (list,),
    "warnings": (list,),
    "seconds": NUMBER,
    "interrupted": (bool,),
}
_OPENING_TYPES: Types = {"site": _TEXT, "level": _TEXT, "revenue": NUMBER, "cost": NUMBER}
_CHANGE_TYPES: Types = {"store": _TEXT, "change": _TEXT, "cost": NUMBER, "revenue": NUMBER}
_SHARE_TYPES: Types = {
    "id": _TEXT,
    "demand_before": NUMBER,
    "demand_after": NUMBER,
    "share_before": NUMBER,
    "share_after": NUMBER,
}
_COST_TYPES: Types = {"setting": _TEXT, "low": NUMBER, "high": _NUMBER_OR_NULL, "proven": (bool,)}
# The first release's results lack these lists.
_LATER_LISTS: dict[str, tuple[type, Types]] = {"changes": (Change, _CHANGE_TYPES), "chains": (Share, _SHARE_TYPES)}
# The results of the first two releases lack these figures.
_LATER_FIGURES: Types = {"investment": _NUMBER_OR_NULL, "npv": _NUMBER_OR_NULL}


def write_values(values: Mapping[str, Any], path: Path) -> None:
    path.write_text(json.dumps(values, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def read_result(path: Path) -> Result:
    """Open a result that was saved as JSON."""
    saved = parse_json(read_small(path), str(path))
    if is_rollout(saved):
        raise InputError(
            f"{path}: this is a roll-out, not the result of one solve. For its finished plan, give it to --plan or "
            "read_plan. For its schedule in a report, give it to --include."
        )
    return parse_result(saved, str(path))


def is_rollout(saved: Any) -> bool:
    """Return whether parsed JSON is what `cfld rollout` saves."""
    return isinstance(saved, dict) and {"budgets", "years"} <= saved.keys() and "profit" not in saved


def parse_json(text: str | bytes, place: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: this is not valid JSON ({error}).") from None


def parse_result(saved: Any, place: str) -> Result:
    """Rebuild a result from what `Result.to_dict` gave, in this release or an earlier one.

    Args:
        saved: The parsed JSON object.
        place: What messages call it, such as the name of its file.

    Raises:
        InputError: If a key is missing or damaged, or the format is newer than this release reads.
    """
    values = saved_fields(saved, _RESULT_TYPES, place, newest_format=RESULT_FORMAT)
    if values["status"] not in get_args(Status):
        raise InputError(f"{place}: {values['status']!r} is not a status.")
    values["warnings"] = tuple(map(str, values["warnings"]))
    values |= saved_fields(saved, {key: types for key, types in _LATER_FIGURES.items() if key in saved}, place)
    of_decisions: Types = {} if values.get("npv") is None else {"investment": NUMBER}
    for key, (entry_class, types) in _LATER_LISTS.items():
        if key in saved or saved["format"] > 1:
            entries = saved_fields(saved, {key: (list,)}, place)[key]
            entry_types = {**types, **of_decisions} if entry_class is Change else types
            values[key] = tuple(entry_class(**saved_fields(entry, entry_types, place)) for entry in entries)
    if "condition_costs" in saved:  # Only a market with conditions on sales has them.
        entries = saved_fields(saved, {"condition_costs": (list,)}, place)["condition_costs"]
        values["condition_costs"] = tuple(ConditionCost(**saved_fields(entry, _COST_TYPES, place)) for entry in entries)

    absent_keys = tuple(key for key in (*_LATER_LISTS, *_LATER_FIGURES) if key not in saved)
    openings = [
        Opening(**saved_fields(opening, {**_OPENING_TYPES, **of_decisions}, place)) for opening in values["plan"]
    ]
    values["plan"] = FirstReleaseOpenings(openings) if "changes" in absent_keys else tuple(openings)
    return Result(**values, _unsaved=absent_keys)


def saved_fields(
    saved: Any, types: Mapping[str, tuple[type, ...]], place: str, *, newest_format: int | None = None
) -> dict[str, Any]:
    """Take some entries from a JSON object that cfld saved, and check the type of each.

    Args:
        saved: The parsed JSON object. Keys that `types` does not name are passed over.
        types: For each key that is wanted, the types that its value may have. A float must also be finite.
        place: What messages call the object, such as the name of its file.
        newest_format: If given, the object must have the key `format`, with no higher number than this.

    Returns:
        The value of each key in `types`.

    Raises:
        InputError: If a key is missing, a value has another type, or the format is too new.
    """
    if newest_format is not None:
        saved_format = saved_fields(saved, {"format": (object,)}, place)["format"]
        check_format(saved_format, newest_format, place)
    for key, allowed_types in types.items():
        if not (isinstance(saved, dict) and key in saved and _is_sound(saved[key], allowed_types)):
            raise InputError(f'{place}: "{key}" is missing or damaged. Was this file written by cfld?')
    return {key: saved[key] for key in types}


def _is_sound(value: object, allowed_types: tuple[type, ...]) -> bool:
    if isinstance(value, float) and not math.isfinite(value):
        return False
    return isinstance(value, allowed_types)
