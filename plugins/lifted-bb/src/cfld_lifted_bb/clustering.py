"""Splitting the zones into regions that share as few undecided sites as possible.

An instance has no map, so zones are near each other when they lean on the same sites.
"""

import numpy as np

from cfld_lifted_bb.problem import LANES, Doubles, Indices, Problem, Singles

MOST_SITES = 300  # that steer one split


def hierarchy(problem: Problem, y: Doubles, threshold: Doubles, depth: int, halt: Indices) -> list[list[Indices]]:
    """Up to `depth` partitions of the zones that are worth something, each finer than the last."""
    links = _influence(problem, y, threshold)
    levels = [[np.flatnonzero(problem.worth > 0)]]
    while len(levels) <= depth and len(links) and not halt[0]:
        finer = [half for zones in levels[-1] for half in _halves(links, zones)]
        if len(finer) == len(levels[-1]):
            break
        levels.append(finer)
    return levels[1:]


def _influence(problem: Problem, y: Doubles, threshold: Doubles) -> Singles:
    """Sites in use × zones: how much each zone's share hangs on each site of the relaxed plan."""
    opened = np.add.reduceat(y * problem.opens, problem.start[:-1])
    size = np.add.reduceat(y * problem.size, problem.start[:-1])
    sites = np.flatnonzero(opened > 0.01)
    links = problem.rough[sites]
    for row, site in zip(links, sites, strict=True):
        near = np.minimum(row * (size[site] / opened[site]) / (threshold + 1e-9), 1)
        row[:] = near**2 * opened[site] * problem.worth + 1e-12
    return links


def _halves(links: Singles, zones: Indices) -> list[Indices]:
    """Cut along the second singular vector of the normalised links, at a multiple of the vector width."""
    if len(zones) < 2 or (links.shape[1] > LANES and len(zones) <= LANES):
        return [zones]
    part = links[:, zones]
    part = part[np.argsort(-part.sum(axis=1), kind="stable")[:MOST_SITES]]
    per_zone = np.sqrt(part.sum(axis=0))
    part /= np.sqrt(part.sum(axis=1, keepdims=True))
    part /= per_zone
    vectors = np.linalg.eigh(part @ part.T)[1]
    order = np.argsort(vectors[:, max(-2, -len(vectors))] @ part / per_zone, kind="stable")
    middle = LANES * max(1, round(len(zones) / 2 / LANES)) if len(zones) > LANES else len(zones) // 2
    return [zones[order[:middle]], zones[order[middle:]]]
