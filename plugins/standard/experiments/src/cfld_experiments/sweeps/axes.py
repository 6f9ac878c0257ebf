"""The settings that a sweep varies, and the values that they take."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence

from cfld_core import InputError
from cfld_core.kit import listing, quoted
from cfld_experiments.sweeps import varying

RECIPE_NAMES = ("competitors", "fixed_cost")  # arguments of `generate`
NAMES = (*varying.SETTING_NAMES, "cost_scale", "investment_scale", *RECIPE_NAMES)
MOST_POINTS = 10_000
_SHARES = ("margin", "share", "discount_rate", "growth", "max_own_loss", "min_share")  # They may be percentages.
Point = dict[str, float]  # a value for each setting that is varied


def parse_axes(texts: Sequence[str]) -> list[Point]:
    """Return every combination of "NAME=1,2,5", "NAME=1..8" or "NAME=5..30:5"."""
    axes = dict(map(_parse_axis, texts))
    if not 1 <= len(axes) == len(texts) <= 2:
        raise InputError("Give --vary once or twice, for different settings.")
    return combinations(axes)


def combinations(axes: Mapping[str, Sequence[float]]) -> list[Point]:
    """Return every combination of the values. The first axis runs fastest."""
    _check_count("Runs in a sweep", math.prod(map(len, axes.values())))
    products = itertools.product(*reversed(list(axes.values())))
    return [dict(zip(axes, reversed(values), strict=True)) for values in products]


def checked_name(name: str, flag: str) -> str:
    name = name.strip() if varying.is_nested(name.strip()) else name.strip().replace("-", "_")
    if name not in NAMES and not varying.is_nested(name):
        raise InputError(f"{flag}: {quoted(name)} cannot be varied. Use {listing(NAMES + varying.NESTED_NAMES, 40)}.")
    return name


def _parse_axis(text: str) -> tuple[str, list[float]]:
    name, _, listed = text.partition("=")
    name = checked_name(name, "--vary")
    values: list[float] = []
    for item in listed.split(","):
        try:
            first, last, step = _parse_range(name, item)
            count = math.floor((last - first) / step + 1e-9) + 1
        except (ValueError, ArithmeticError):
            count = 0
        if count < 1:
            raise InputError(f"--vary {name}: {quoted(item)} is not a number or a range such as 1..8 or 5..30:5.")
        _check_count(f"--vary {name}, values", count)
        values += [float(f"{first + index * step:.15g}") for index in range(count)]
    return name, checked_values(name, values, "--vary")


def _parse_range(name: str, item: str) -> list[float]:
    """Return the first value, the last and the step. Either all are percentages, or none is."""
    span = re.fullmatch(r"(.+?)\.\.(.+?)(?::(.+))?", item)
    unit = "%" if item.strip().endswith("%") else ""
    texts = [text.strip() for text in (span.groups("1" + unit) if span else (item, item, "1" + unit))]
    if name.rpartition(".")[2] in _SHARES and all(text.endswith("%") for text in texts):
        return [float(text[:-1]) / 100 for text in texts]
    return [float(text) for text in texts]


def checked_values(name: str, values: Sequence[float], flag: str) -> list[float]:
    whole = name in ("competitors", "horizon", "max_closures") or name.endswith(("max_open", "min_open"))
    least = 1 if name in ("consider", "consider_rivals") else 0
    whole |= least == 1
    may_be_negative = name.startswith("drivers.") or name == "growth"
    for value in values:
        if (value < least and not may_be_negative) or (whole and not value.is_integer()):
            kind = "a whole number" if whole else "a number"
            raise InputError(f"{flag} {name} must be {kind} from {least} up, not {value:g}.")
    return [int(value) if whole else value for value in dict.fromkeys(values)]


def _check_count(what: str, count: int) -> None:
    if count > MOST_POINTS:
        raise InputError(f"{what}: {count:,} is past the limit of {MOST_POINTS:,}. Use fewer values.")
