"""The arrays in which one thread relaxes a node. Kernels never allocate, so all of them are made in advance.

A node's *base* is the plan of each site's smallest allowed choice. A site is *free* if it has more than one allowed
choice. An *item* is an allowed choice at a free site, measured as an increment over the base. The symbols in the
comments are those of the manual's page "How lifted-bb works".
"""

from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.node.bars import Bars, new_bars
from cfld_lifted_bb.problem.problem import Problem
from cfld_lifted_bb.runtime.arrays import Doubles, Indices, Singles, UnsignedIndices
from cfld_lifted_bb.runtime.structs import struct
from cfld_lifted_bb.runtime.thread_pool import StopFlag
from cfld_lifted_bb.runtime.vectors import aligned_zeros


@struct
class Cuts(NamedTuple):
    """The base and the lifted cut of each zone, in double precision."""

    denominator: Doubles  # u = 1 + z₀, where z₀ is the utility of the base
    remaining_worth: Doubles  # a/u: what the base leaves to win
    threshold: Doubles  # T = t·u
    slope: Doubles  # a/(u + T)²: of the tangent at the threshold
    intercept: Doubles  # (a/u)·c, with c = (T/(u + T))²
    kept_slope: Doubles  # the slope in the lowest bound so far
    far_base: Doubles  # the least utility of a region's far sites, which is part of z₀; 0 in any other problem
    far_utility: Singles  # the utility beyond that which the far sites are assumed to have
    lifted_tiles: UnsignedIndices  # scratch: the tiles of one site in which a utility exceeds its threshold
    bars: Bars | None  # under limited choice


@struct
class Model(NamedTuple):
    """The terms per zone that look for good thresholds and a good y, in single precision."""

    threshold: Singles  # T
    centre: Singles  # the earlier threshold, towards which the proximal term pulls
    numerator: Singles  # of the Newton step on T: ε·centre, plus Σ y·x over the items with x ≤ T
    derivative: Singles  # of that step: 1 + ε, less Σ y over the items with x > T
    curvature: Singles  # of the quadratic model of y
    slope_drop: Singles  # how far the moves of y so far have lowered the zone's slope
    bars: Bars | None  # the same as in `Cuts`


@struct
class Items(NamedTuple):
    """The items of a node. The first item of each free site is its base."""

    site: UnsignedIndices  # per free site
    start: UnsignedIndices  # per free site and one more: where its items begin
    choice: UnsignedIndices  # per item
    size: Doubles  # per item, beyond the base
    cost: Doubles  # per item, beyond the base
    y: Doubles  # per item
    gain: Doubles  # per item: d
    reduced_gain: Doubles  # per item: d − Σ λ·use
    free_index: Indices  # per site: its number among the free sites, or -1
    best_reduced_gain: Doubles  # per free site
    forcing_loss: Doubles  # per item: how far the lowest bound so far falls if the item has to be taken


@struct
class ActiveSet(NamedTuple):
    """The items that a Newton step may move y between. They come site by site, each site's base first."""

    site: UnsignedIndices  # per active site
    start: UnsignedIndices  # per active site and one more: where its items begin in `item`
    item: UnsignedIndices
    curvature: Doubles  # per active site: of its last move, or -1 if it has not moved
    previous_y: Doubles  # per item: y before the last step
    model_gain: Doubles  # per item: the reduced gain at the multipliers of the quadratic model


# The fields of `Workspace.row_values`, each with a value per row of the limits. They share one array, since each
# further array lengthens the compilation and every call from Python.
REMAINING = 0  # the limit, less what the base uses
SLACK = 1  # the limit, less the least that the sites can use
MULTIPLIER = 2  # λ, the Lagrange multiplier of the bound
MODEL_MULTIPLIER = 3  # the multiplier of the quadratic model
EXCESS = 4  # how far y exceeds the limit
PENALTY = 5  # the weight of the squared excess in the augmented Lagrangian
SQUARED_USE = 6  # Σ use² over the active items
N_ROW_VALUES = 7


@struct
class Workspace(NamedTuple):
    """All that `relax` writes to, apart from the node."""

    cuts: Cuts
    model: Model
    items: Items
    active: ActiveSet
    row_values: Doubles  # N_ROW_VALUES × rows
    least_use: Doubles  # per entry of the limits
    stop_flag: StopFlag


def new_workspace(problem: Problem, stop_flag: StopFlag) -> Workspace:
    """Allocate a workspace that is large enough for any node of the problem."""
    n_zones = len(problem.worth)
    n_choices = problem.n_choices
    n_rows = len(problem.limits.limit)

    def indices() -> UnsignedIndices:
        return np.zeros(n_choices + 1, dtype=np.uint32)

    def values() -> Doubles:
        return np.zeros(n_choices)

    # Without limits the three kinds of gain are equal. They then share one array, and nothing has to be copied.
    gain = values()
    reduced_gain = values() if n_rows else gain
    model_gain = values() if n_rows else gain

    items = Items(
        site=indices(),
        start=indices(),
        choice=indices(),
        size=values(),
        cost=values(),
        y=values(),
        gain=gain,
        reduced_gain=reduced_gain,
        free_index=np.zeros(n_choices, dtype=np.int64),
        best_reduced_gain=values(),
        forcing_loss=values(),
    )
    active = ActiveSet(
        site=indices(),
        start=indices(),
        item=indices(),
        curvature=values(),
        previous_y=values(),
        model_gain=model_gain,
    )
    far_utility = aligned_zeros(n_zones, dtype=np.float32)
    lifted_tiles = np.zeros(n_zones, dtype=np.uint32)
    bars = None if problem.slots is None else new_bars(problem.slots)
    return Workspace(
        cuts=Cuts._make([*aligned_zeros(len(Cuts._fields) - 3, n_zones), far_utility, lifted_tiles, bars]),
        model=Model._make([*aligned_zeros(len(Model._fields) - 1, n_zones, dtype=np.float32), bars]),
        items=items,
        active=active,
        row_values=np.zeros((N_ROW_VALUES, n_rows)),
        least_use=np.zeros(len(problem.limits.row)),
        stop_flag=stop_flag,
    )
