import itertools

import numpy as np
import pytest
from cfld_scip_oa.submodular import adding_cuts, dropping_cuts

from cfld_core import generate, solve


@pytest.mark.parametrize("family", [adding_cuts, dropping_cuts])
@pytest.mark.parametrize("magnitudes", [1, 12])
def test_a_cut_holds_at_every_set_and_is_tight_at_its_own(family, magnitudes):
    rng, sets = np.random.default_rng(0), np.array(list(itertools.product((0.0, 1.0), repeat=6)))
    b = 10 ** rng.uniform(-magnitudes, magnitudes, (50, 6))
    shares = (b @ sets.T) / (1 + b @ sets.T)
    for at, y in enumerate(sets):
        constants, slopes = family(b, np.abs(y - rng.uniform(0, 0.4, 6)))
        room = constants[:, None] + slopes @ sets.T - shares
        assert room.min() > -1e-14 and np.abs(room[:, at]).max() < 1e-14


def test_they_tighten_the_root_of_tangents_alone():
    market = generate(zones=15, competitors=1, fixed_cost=5000, seed=0)
    both, tangents = (
        solve(market, "scip-oa", options={"cuts": cuts, "limits/nodes": 1}) for cuts in ("submodular", "tangent")
    )
    assert solve(market, "scip-oa").profit <= both.bound < tangents.bound
