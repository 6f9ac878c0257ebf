"""Splitting the schedules in two, by how many choices of some group are in place in some year."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cfld_core import LinearRow
from cfld_rollout.search.offer import Floats, Ints, Offer

LEAST_FRACTION = 1e-3
OPTION_IMPORTANCE = 4.0  # against a single choice or place, whose fraction can move to a similar site


class Restriction(NamedTuple):
    """At least or at most `limit` of these choices are in place in this year."""

    choices: Ints
    year: int
    limit: int
    is_least: bool


def rows_in(year: int, restrictions: Sequence[Restriction]) -> Iterator[LinearRow]:
    """Yield the rows for one year. Nothing is undone, so a least count holds later too, and a highest one earlier."""
    for restriction in restrictions:
        ones = np.ones(len(restriction.choices))
        if restriction.is_least and year >= restriction.year:
            yield LinearRow(restriction.choices, ones, lower=restriction.limit)
        elif not restriction.is_least and year <= restriction.year:
            yield LinearRow(restriction.choices, ones, upper=restriction.limit)


def split(offer: Offer, in_place: Floats, year_weights: Floats) -> tuple[Restriction, ...]:
    """Return two restrictions that both shut out a mixture, and one of which every schedule keeps to.

    It returns none if the mixture is whole. `in_place` is years × choices.
    """
    best: tuple[Restriction, ...] = ()
    best_score = 0.0
    for choices, importance in _groups(offer, in_place):
        counts = in_place[:, choices].sum(axis=1)
        for index in np.flatnonzero(abs(counts - counts.round()) > LEAST_FRACTION).tolist():
            below = math.floor(counts[index])
            # How far each half moves the mixture, over all the years in which its restriction holds.
            fall = (counts[: index + 1] - below).clip(0) @ year_weights[: index + 1]
            rise = (below + 1 - counts[index:]).clip(0) @ year_weights[index:]
            score = importance * fall * rise
            if score > best_score:
                best_score = score
                at_least = Restriction(choices, index + 1, below + 1, is_least=True)
                at_most = Restriction(choices, index + 1, below, is_least=False)
                best = (at_least, at_most)
    return best


def _groups(offer: Offer, in_place: Floats) -> Iterator[tuple[Ints, float]]:
    """Yield each choice, place and option that a mixture takes, as its choices and the importance of their count."""
    taken = np.flatnonzero(offer.is_dated & (in_place.max(axis=0) > 0))
    for choice in taken:
        yield np.array([choice]), 1.0
    for place in np.unique(offer.place[taken]):
        yield np.flatnonzero(offer.is_dated & (offer.place == place)), 1.0
    for option in dict.fromkeys(offer.options[taken]):
        yield np.flatnonzero(offer.is_dated & (offer.options == option)), OPTION_IMPORTANCE
