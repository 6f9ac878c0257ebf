"""What a reader must know before trusting a fit, in words."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cfld_core.kit import listing
from cfld_fit.choice import Floats
from cfld_fit.criteria import Criterion, Spread
from cfld_fit.estimation import Solution
from cfld_fit.outcome import Estimate
from cfld_fit.parameters import BRANDS, EXPONENT, RATE, Parameter

WIDE = 10.0  # the ratio between the ends of a factor's interval
ENTANGLED = 0.98  # the correlation between two estimates
LOPSIDED = 1.25  # the ratio between all sales predicted and all observed
_PREFERRED = {RATE: "farther", EXPONENT: "smaller"}  # by customers, where the parameter is negative


def is_reference(parameters: Sequence[Parameter], solution: Solution, at: int) -> bool:
    """Only ratios between utilities show, so one factor of a full set has to be given."""
    others = solution.tied.get(at)
    return bool(others) and parameters[at].kind == BRANDS and all(parameters[one].is_factor for one in others or ())


def is_weak(parameter: Parameter, low: float | None, high: float | None) -> bool:
    if low is None or high is None:
        return True
    return high > WIDE * low if parameter.is_factor else low <= 0


def of_estimates(
    parameters: Sequence[Parameter], estimates: Sequence[Estimate], solution: Solution, spread: Spread
) -> Iterator[str]:
    for at, others in solution.tied.items():
        name, stays = estimates[at].name, f"It stays at {estimates[at].value:.4g}."
        if not others:
            yield f"The data cannot determine {name}: it makes no difference to what was observed. {stays}"
        elif not is_reference(parameters, solution, at):
            yield f"The data cannot tell {name} from {listing([estimates[one].name for one in others])}. {stays}"
    if surplus := [estimates[at].name for at in solution.surplus]:
        yield f"There are too few observations to determine {listing(surplus)} as well. They stay as they were."
    for at, reached in solution.beyond.items():
        one, held = estimates[at], f"It was held at {estimates[at].value:.4g}, and the rest fitted again."
        if reached < 0 and not parameters[at].is_factor:
            why = f"customers would prefer {_PREFERRED[parameters[at].kind]} stores"
            yield f"The best fit lies outside the model: {one.name} would be {reached:.4g}, so {why}. {held}"
        else:
            yield f"The data cannot determine {one.name}: the fit improves without end as it moves. {held}"
    if spread.kind == "unknown":
        yield "There are too few zones for standard errors. If the flows count single choices, use --errors counts."
        return
    for one in (one for one in estimates if one.status == "weak"):
        span = "has no end" if one.low is None or one.high is None else f"runs from {one.low:.3g} to {one.high:.3g}"
        yield f"The data hardly determine {one.name}: its 95% interval {span}."
    free, errors = np.flatnonzero(solution.free), np.sqrt(np.diag(spread.covariance))
    for first, second in zip(*np.triu_indices(len(free), 1), strict=True):
        pair = estimates[free[first]], estimates[free[second]]
        linked = abs(spread.covariance[first, second]) > ENTANGLED * errors[first] * errors[second]
        if linked and all(one.status == "weak" for one in pair):
            yield f"The data can hardly tell {pair[0].name} from {pair[1].name}. Fit only one of them."
    for other in solution.rivals:
        if len(apart := free[np.abs(other[free] - solution.theta[free]) > 3 * errors + 1e-3]):
            values = ", ".join(f"{estimates[at].name} {parameters[at].setting(other[at]):.3g}" for at in apart)
            yield f"Quite other values fit nearly as well: {values}."
            break


def of_sales(criterion: Criterion, predicted: Floats) -> Iterator[str]:
    ratio = float(predicted.sum() / criterion.seen.value.sum())
    if not ratio or abs(math.log(ratio)) > math.log(LOPSIDED):
        yield (
            f"The fitted market gives these stores {ratio:.3g} times their sales. Sales must be in the unit and period "
            "of the demand. If they are, fit outside_utility or brands.own too."
        )
