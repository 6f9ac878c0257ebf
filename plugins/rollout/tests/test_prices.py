"""The parts of the search by prices that its proof rests on."""

import itertools

import numpy as np
import pytest

from cfld_rollout.search.prices.packing import packing_weights


@pytest.mark.parametrize("seed", range(10))
def test_packing_weights_hold_for_every_set_within_the_budget(seed):
    random = np.random.default_rng(seed)
    investment = np.append(random.integers(3, 14, 10), [0, -4]).astype(float)
    taken = np.zeros(12)
    taken[np.argsort(-investment)[1:7]] = 0.6
    weights = packing_weights(investment, 20.0, taken)
    assert weights @ taken > 1
    for flags in itertools.product([0, 1], repeat=12):
        if investment.clip(0) @ flags <= 20:
            assert weights @ flags <= 1 + 1e-12


def test_packing_weights_know_that_a_choice_is_taken_only_once():
    # Half of two small stores and a large one would fit, if the dearer small store could be taken twice.
    investment = np.array([8.0, 8.5, 12.0])
    taken = np.array([0.5, 1.0, 0.5])
    assert packing_weights(investment, 20.0, taken) @ taken == pytest.approx(1.5)
