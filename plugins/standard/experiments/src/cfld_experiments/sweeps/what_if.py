"""What-if: one market across the values of one or two settings."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from cfld_core import InputError, Market, Request, Result, evaluate, generate, solve_isolated
from cfld_core.kit import checked_number, listing, quoted
from cfld_experiments.sweeps import varying
from cfld_experiments.sweeps.axes import RECIPE_NAMES, Point, checked_name, checked_values, combinations


@dataclass(frozen=True)
class Answer:
    """One run of a sweep.

    Attributes:
        point: The value of each setting that is varied.
        result: The result at those values.
        share: The company's share of all demand, with the plan in place. It is None without a plan.
    """

    point: Point
    result: Result
    share: float | None

    @classmethod
    def _of(cls, point: Point, market: Market, result: Result) -> "Answer":
        share = None if result.profit is None else evaluate(market, result).share_after
        return cls(point, result, share)


def sweep(
    market: Market,
    vary: Mapping[str, Iterable[float]],
    request: Request | None = None,
    *,
    should_stop: Callable[[], bool] = lambda: False,
    progress: Callable[[str], None] = lambda line: None,
) -> list[Answer]:
    """Solve the market for each combination of some values of its settings.

    Args:
        market: The market.
        vary: The values of each setting, such as `{"max_open": range(5)}`. The first setting runs fastest.
        request: How to solve each run.
        should_stop: Once it returns True, the answers so far are returned.
        progress: Is called with a line of text before each run.

    Raises:
        InputError: If a setting cannot be varied, or cannot take a value.
    """
    if not isinstance(market, Market) or not isinstance(vary, Mapping) or not vary:
        raise InputError('sweep takes a Market, and then names with their values, such as {"max_open": [1, 2]}.')
    axes = {}
    for name, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{name} needs a list of values, not {quoted(values)}.")
        name = checked_name(str(name), "vary")
        axes[name] = checked_values(name, [checked_number(name, value) for value in values], "vary")
    points = combinations(axes)
    markets = [at_point(market, point, flag="vary") for point in points]  # A bad value is reported before any run.
    answers: list[Answer] = []
    for point, varied in zip(points, markets, strict=True):
        if should_stop():
            break
        progress(f"{len(answers)} of {len(points)} runs")
        result = solve_isolated(varied, request or Request(), should_stop=should_stop, reuse=True)
        answers.append(Answer._of(point, varied, result))
    return answers


def at_point(
    base: Market | Mapping[str, Any],
    point: Point,
    apply_flags: Callable[[Market], Market] = lambda market: market,
    flag: str = "--vary",
) -> Market:
    """Return the market at one point. `base` is a market, or the arguments of `generate`."""
    recipe = {name: value for name, value in point.items() if name in RECIPE_NAMES}
    if not isinstance(base, Market):
        market = generate(**{**base, **recipe})
    elif recipe:
        remedy = " Give --zones instead of MARKET." if flag == "--vary" else ""
        raise InputError(f"Only a generated market can vary {listing(list(recipe))}.{remedy}")
    else:
        market = base
    market = apply_flags(market)
    for name, value in point.items():
        if name in recipe:
            continue
        try:
            market = varying.with_value(market, name, value)
        except InputError as error:
            raise InputError(f"{flag} {name}: {error}") from None
    return market
