"""A quick upper estimate of the far sites' rates, from those at other slopes.

Seen from a region, far sites in one direction look alike. So their weights are nearly combinations of a few *patterns*:

    weight_j / scale = Σ_patterns loading_j · pattern + residual_j

If the slopes have moved by `change / scale` since the rates were last computed in full, Cauchy and Schwarz give

    rate_j ≤ known rate_j + Σ_patterns loading_j · (pattern · change) + ‖change‖ · ‖residual_j‖.

That holds for any patterns and loadings. Poor ones only make the last term large, and then the estimate is not used.
"""

from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.runtime.arrays import Doubles, Indices
from cfld_lifted_bb.runtime.jit import kernel
from cfld_lifted_bb.runtime.structs import struct
from cfld_lifted_bb.runtime.vectors import TILE_SIZE, aligned_zeros, doubles, load, sum_of

N_PATTERNS = TILE_SIZE  # so that a site's loadings are one vector
ROUNDING_ERROR = 1e-12  # A residual is taken to be larger by this share of the weights, which covers all rounding.
SAMPLED_SITES = 150  # The patterns are found from about so many sites.


@struct
class RateModel(NamedTuple):
    """The patterns of a region's far sites. The last two arrays change in place, always together."""

    scale: Doubles  # per zone; none at all until the model has been fitted
    patterns: Doubles  # N_PATTERNS per zone
    loadings: Doubles  # N_PATTERNS per site
    residual: Doubles  # per site: the norm of what the patterns leave of its weights
    known_slope: Doubles  # per zone
    known_rates: Doubles  # per site: its rate at the known slopes

    @property
    def is_fitted(self) -> bool:
        return len(self.scale) > 0

    def select_sites(self, sites: Indices) -> "RateModel":
        """Return the model of some of the sites."""
        if not self.is_fitted:
            return self
        return self._replace(
            loadings=self.loadings.reshape(-1, N_PATTERNS)[sites].ravel(),
            residual=self.residual[sites],
            known_slope=self.known_slope.copy(),
            known_rates=self.known_rates[sites],
        )


def unfitted_model() -> RateModel:
    """Return the model that never gives an estimate."""
    return RateModel._make(np.zeros(0) for _ in RateModel._fields)


def fit_model(weight: Doubles, slope: Doubles) -> RateModel:
    """Fit a model to an array of sites × zones, which is overwritten, for slopes that are about these."""
    known_rates = weight @ slope
    # With this scale, each zone counts in both norms by what the far sites earn there.
    scale = np.sqrt((weight.sum(axis=0) + 1e-100) / (slope + 1e-100))
    weight /= scale

    norm = _norms(weight)
    patterns = _main_patterns(weight, norm)
    loadings = weight @ patterns
    weight -= loadings @ patterns.T
    residual = _norms(weight) + ROUNDING_ERROR * norm
    return RateModel(scale, patterns.ravel(), loadings.ravel(), residual, slope.copy(), known_rates)


def _norms(rows: Doubles) -> Doubles:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", rows, rows)))


def _main_patterns(weight: Doubles, norm: Doubles) -> Doubles:
    """Return zones × N_PATTERNS: roughly the leading singular vectors, from the strongest sites and some others."""
    by_strength = np.argsort(-norm, kind="stable")
    ranks = np.unique(np.geomspace(1, len(weight), SAMPLED_SITES).astype(np.int64)) - 1
    sample = weight[by_strength[ranks]]
    # A site stands for those up to the next rank, and the sum of their residuals matters, not that of their squares.
    sample *= np.sqrt(np.diff(ranks, append=len(weight)) / (_norms(sample) + 1e-100))[:, None]

    _, combinations = np.linalg.eigh(sample @ sample.T)
    orthonormal, _ = np.linalg.qr(sample.T @ combinations[:, -N_PATTERNS:])
    patterns: Doubles = aligned_zeros(weight.shape[1], N_PATTERNS)
    patterns[:, : orthonormal.shape[1]] = orthonormal
    return patterns


@kernel
def estimate_rates(model: RateModel, slope: Doubles, sizes: Doubles, rates: Doubles) -> float:
    """Set upper estimates of the rates at these slopes. Return about how much they overstate, at these sizes."""
    along_patterns = doubles(0.0)
    squared_change = 0.0
    for zone in range(len(model.scale)):
        change = (slope[zone] - model.known_slope[zone]) * model.scale[zone]
        along_patterns += load(model.patterns, N_PATTERNS * zone) * change
        squared_change += change * change

    overstated = 0.0
    for site in range(len(rates)):
        allowance = np.sqrt(squared_change) * model.residual[site]
        fitted_change = sum_of(load(model.loadings, N_PATTERNS * site) * along_patterns)
        rates[site] = model.known_rates[site] + fitted_change + allowance
        overstated += allowance * sizes[site]
    return overstated


@kernel
def remember_rates(model: RateModel, slope: Doubles, rates: Doubles) -> None:
    """Make these exact rates the known ones, if the model has been fitted."""
    for zone in range(len(model.known_slope)):
        model.known_slope[zone] = slope[zone]
    for site in range(len(model.known_rates)):
        model.known_rates[site] = rates[site]
