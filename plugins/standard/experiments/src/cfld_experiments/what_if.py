"""What-if: one market across the values of one or two settings."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cfld_core import Chart, InputError, Market, Panel, Request, Result, Series, evaluate, generate, solve_isolated
from cfld_core.kit import checked_number, listing, quoted
from cfld_experiments import varying

RECIPE_NAMES = ("competitors", "fixed_cost")
NAMES = (*varying.SETTING_NAMES, "cost_scale", *RECIPE_NAMES)
MOST_POINTS = 10_000
CHARTED_SITES = 30
Point = dict[str, float]


@dataclass(frozen=True)
class Answer:
    """One run of a sweep."""

    point: Point
    result: Result
    share: float | None  # the company's, with the plan in place

    @classmethod
    def _of(cls, point: Point, market: Market, result: Result) -> "Answer":
        return cls(point, result, None if result.profit is None else evaluate(market, result.plan).share_after)


def sweep(
    market: Market,
    vary: Mapping[str, Iterable[float]],
    request: Request | None = None,
    *,
    should_stop: Callable[[], bool] = lambda: False,
    progress: Callable[[str], None] = lambda line: None,
) -> list[Answer]:
    """Solve the market for each combination of these values, such as {"max_open": range(5)}."""
    if not isinstance(market, Market) or not isinstance(vary, Mapping) or not vary:
        raise InputError('sweep takes a Market, and then names with their values, such as {"max_open": [1, 2]}.')
    axes = {}
    for name, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{name} needs a list of values, not {quoted(values)}.")
        name = _checked_name(str(name), "vary")
        axes[name] = _checked_values(name, [checked_number(name, value) for value in values], "vary")
    points, answers = _combinations(axes), list[Answer]()
    for point, varied in [(point, at_point(market, point, flag="vary")) for point in points]:
        if should_stop():
            break
        progress(f"{len(answers)} of {len(points)} runs")
        result = solve_isolated(varied, request or Request(), should_stop=should_stop, reuse=True)
        answers.append(Answer._of(point, varied, result))
    return answers


def parse_axes(texts: Sequence[str]) -> list[Point]:
    """Every combination of "NAME=1,2,5", "NAME=1..8" or "NAME=5..30:5"."""
    axes = dict(map(_parse_axis, texts))
    if not 1 <= len(axes) == len(texts) <= 2:
        raise InputError("Give --vary once or twice, for different settings.")
    return _combinations(axes)


def _combinations(axes: Mapping[str, Sequence[float]]) -> list[Point]:
    """The first axis runs fastest."""
    _check_count("Runs in a sweep", math.prod(map(len, axes.values())))
    combinations = itertools.product(*reversed(list(axes.values())))
    return [dict(zip(axes, reversed(values), strict=True)) for values in combinations]


def _checked_name(name: str, flag: str) -> str:
    name = name.strip() if varying.is_nested(name.strip()) else name.strip().replace("-", "_")
    if name not in NAMES and not varying.is_nested(name):
        raise InputError(f"{flag}: {quoted(name)} cannot be varied. Use {listing(NAMES + varying.NESTED_NAMES, 20)}.")
    return name


def _parse_axis(text: str) -> tuple[str, list[float]]:
    name, _, listed = text.partition("=")
    name = _checked_name(name, "--vary")
    values: list[float] = []
    for item in listed.split(","):
        span = re.fullmatch(r"(.+?)\.\.(.+?)(?::(.+))?", item)
        try:
            first, last, step = map(float, span.groups("1") if span else (item, item, "1"))
            count = math.floor((last - first) / step + 1e-9) + 1
        except (ValueError, ArithmeticError):
            count = 0
        if count < 1:
            raise InputError(f"--vary {name}: {quoted(item)} is not a number or a range such as 1..8 or 5..30:5.")
        _check_count(f"--vary {name}, values", count)
        values += [float(f"{first + index * step:.15g}") for index in range(count)]
    return name, _checked_values(name, values, "--vary")


def _checked_values(name: str, values: Sequence[float], flag: str) -> list[float]:
    whole = name == "competitors" or name.endswith(("max_open", "min_open"))
    for value in values:
        if value < 0 or (whole and not value.is_integer()):
            raise InputError(
                f"{flag} {name} must be {'a whole number' if whole else 'a number'} from 0 up, not {value:g}."
            )
    return [int(value) if whole else value for value in dict.fromkeys(values)]


def _check_count(what: str, count: int) -> None:
    if count > MOST_POINTS:
        raise InputError(f"{what}: {count:,} is past the limit of {MOST_POINTS:,}. Use fewer values.")


def at_point(
    base: Market | Mapping[str, Any],
    point: Point,
    apply_flags: Callable[[Market], Market] = lambda market: market,
    flag: str = "--vary",
) -> Market:
    """The market at one point. `base` is a market, or the arguments of `generate`."""
    recipe = {name: value for name, value in point.items() if name in RECIPE_NAMES}
    if not isinstance(base, Market):
        market = generate(**{**base, **recipe})
    elif recipe:
        remedy = " Give --zones instead of MARKET." * (flag == "--vary")
        raise InputError(f"Only a generated market can vary {listing(list(recipe))}.{remedy}")
    else:
        market = base
    market = apply_flags(market)
    for name, value in point.items():
        try:
            market = market if name in recipe else varying.with_value(market, name, value)
        except InputError as error:
            raise InputError(f"{flag} {name}: {error}") from None
    return market


def rows(answers: Sequence[Answer]) -> list[dict[str, Any]]:
    changing = any(answer.result.changes for answer in answers)
    return [
        {
            **answer.point,
            **{name: getattr(answer.result, name) for name in ("status", "profit", "bound", "gap", "seconds")},
            "stores": None if answer.result.profit is None else len(answer.result.plan),
            "share": answer.share,
            "plan": " ".join(f"{one.site}:{one.level}" for one in answer.result.plan),
            **({"changes": " ".join(_changes(answer.result))} if changing else {}),
        }
        for answer in answers
    ]


def _changes(result: Result) -> list[str]:
    return [f"{one.store}:{one.change}" for one in result.changes]


def change_frequencies(answers: Sequence[Answer]) -> list[tuple[str, str, float, float]]:
    """Each change that some plan makes: its store, its id, its mean cost, and the share of plans that make it."""
    results = [answer.result for answer in answers if answer.result.profit is not None]
    costs: dict[tuple[str, str], list[float]] = {}
    for one in (one for result in results for one in result.changes):
        costs.setdefault((one.store, one.change), []).append(one.cost)
    made = [(*key, sum(paid) / len(paid), len(paid) / len(results)) for key, paid in costs.items()]
    return sorted(made, key=lambda change: -change[-1])


def site_frequencies(answers: Sequence[Answer]) -> list[tuple[str, float]]:
    """The share of plans that open each site, most robust first."""
    plans = [answer.result.plan for answer in answers if answer.result.profit is not None]
    return [
        (site, count / len(plans)) for site, count in Counter(one.site for plan in plans for one in plan).most_common()
    ]


def chart(answers: Sequence[Answer]) -> Chart:
    across, *by = answers[0].point
    lines: dict[str, list[dict[str, Any]]] = {}
    for row in sorted(rows(answers), key=lambda row: [row[name] for name in (*by, across)]):
        if row["profit"] is not None:
            lines.setdefault(", ".join(f"{name} = {row[name]:,g}" for name in by), []).append(row)
    panels = [
        Panel(
            title=title,
            x_label=across,
            y_label=unit,
            series=[
                Series(label, [row[across] for row in line], [factor * row[key] for row in line])
                for label, line in lines.items()
            ],
        )
        for key, title, unit, factor in (
            ("profit", "Profit", "", 1),
            ("stores", "Stores opened", "", 1),
            ("share", "Market share", "%", 100),
        )
    ]
    if top := site_frequencies(answers)[:CHARTED_SITES]:
        bars = Series("", range(len(top)), [100 * share for _, share in top])
        names = [site for site, _ in top]
        panels.append(
            Panel(
                title="Sites chosen most often",
                x_label="",
                y_label="% of plans",
                series=[bars],
                categories=names,
            )
        )
    return Chart(panels)
