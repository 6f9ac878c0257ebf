"""Classes of colour that fit the data. The ramps are those of ColorBrewer that suit colour-blind readers."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from cfld_report.map.projection import Floats

NOTHING = "#eceeef"
LEAST = 1e-4  # a share, or a change in one, that counts
_ROUND = (np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 3, 4, 5, 7.5, *range(10, 100, 5)]) / 100).round(6)


@dataclass(frozen=True)
class Scale:
    title: str
    breaks: Sequence[float]  # where each class but the first begins
    colours: Sequence[str]
    labels: Sequence[str]

    def classes(self, values: Floats) -> NDArray[np.uint8]:
        return np.searchsorted(self.breaks, values, side="right").astype(np.uint8)


def share_scale(title: str, shares: Floats) -> Scale:
    breaks = _breaks(shares[shares >= LEAST], 6)
    if not breaks:
        return Scale(title, [], [NOTHING], ["none"])
    return Scale(title, breaks, _ramp("Blues", 0.08, 0.88, len(breaks) + 1), _ranges(breaks, "%"))


def trade_scale() -> Scale:
    breaks = [0.01, 0.05, 0.1, 0.25, 0.5]
    return Scale(
        "The store's share of each zone", breaks, [NOTHING, *_ramp("Purples", 0.25, 0.92, 5)], _ranges(breaks, "%")
    )


def change_scale(title: str, changes: Floats) -> Scale:
    """Gains are teal and losses brown. A change of one size is as dark either way."""
    sizes = _breaks(np.abs(changes[np.abs(changes) >= LEAST]), 5)
    if not sizes:
        return Scale(title, [], [NOTHING], ["no change"])
    sizes = sorted({min(sizes[0], _round_down(sizes[-1] / 15)), *sizes})  # Grey is only for what hardly moves.
    gains, losses = ([size for size in sizes if size <= side.max()] for side in (changes, -changes))
    teal, brown = _ramp("BrBG", 0.6, 0.93, len(sizes)), _ramp("BrBG", 0.38, 0.08, len(sizes))
    up, down = _ranges(gains, "", "+")[1:], _ranges(losses, "", "−")[1:]
    return Scale(
        title,
        [*(-size for size in reversed(losses)), *gains],
        [*reversed(brown[: len(losses)]), NOTHING, *teal[: len(gains)]],
        [*reversed(down), f"within ±{_percent(sizes[0])}", *up],
    )


def _breaks(values: Floats, classes: int) -> list[float]:
    """Halfway between classes of equal width and classes of equal count, and then round."""
    if not len(values):
        return []
    steps, (low, high) = np.arange(1, classes) / classes, np.quantile(values, [0.01, 0.99])
    wanted = (low + steps * (high - low) + np.quantile(values, steps)) / 2
    usual = np.unique(_ROUND[np.abs(np.log(wanted[:, None] / _ROUND)).argmin(axis=1)])
    step = 10.0 ** np.floor(np.log10(max((high - low) / classes, LEAST)))
    fine = np.unique((np.round(wanted / step) * step).round(6))  # for values that lie close together
    found = usual if len(usual) >= min(len(fine), classes - 2) else fine
    kept = found[(found > 0) & (found <= values.max())].tolist()
    return kept or [_round_down(values.max())]


def _round_down(share: float) -> float:
    return float(_ROUND[max(share, LEAST) >= _ROUND][-1])


def _ramp(name: str, first: float, last: float, count: int) -> list[str]:
    return [
        to_hex(colormaps[name](at)) for at in (np.linspace(first, last, count) if count > 1 else [(first + last) / 2])
    ]


def _percent(share: float) -> str:
    return f"{100 * share:.4g}"


def _ranges(breaks: Sequence[float], unit: str, sign: str = "") -> list[str]:
    if not breaks:
        return []
    names = [sign + _percent(one) for one in breaks]
    between = [f"{low}{' to ' if sign else '–'}{high}{unit}" for low, high in itertools.pairwise(names)]
    return [f"under {names[0]}{unit}", *between, f"{names[-1]}{unit} or {'lower' if sign == '−' else 'more'}"]
