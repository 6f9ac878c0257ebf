"""Joining the most closely tied nodes of a graph, again and again."""

import heapq
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfld_lifted_bb.arrays import Doubles, Indices

STRONGEST = 12  # ties kept per node
CRUMB = 0.3  # A group below this share of the largest size joins another in any case.


def agglomerate(ties: Iterable[NDArray[Any]], sizes: Doubles, most: float = math.inf) -> list[Indices]:
    """Groups whose sizes add up to at most `most`. `ties` gives each node's to every node.

    Within a group, nodes that were joined early stand side by side.
    """
    size, members = sizes.tolist(), [[node] for node in range(len(sizes))]
    tied: list[dict[int, float]] = [{} for _ in members]
    for node, row in enumerate(ties):
        others = np.flatnonzero(row > 0)
        if len(others) > STRONGEST:
            others = others[np.argpartition(row[others], -STRONGEST)[-STRONGEST:]]
        for other, tie in zip(others.tolist(), row[others].tolist(), strict=True):
            if other != node:
                tied[node][other] = tied[other][node] = tied[node].get(other, 0.0) + tie

    def fits(one: float, other: float) -> bool:
        return one + other <= most or min(one, other) < CRUMB * most

    def offers(node: int) -> list[tuple[float, int, int]]:
        fitting = ((other, tie) for other, tie in tied[node].items() if fits(size[node], size[other]))
        return [(-tie / (size[node] * size[other]), node, other) for other, tie in fitting if other < node]

    heap = sorted(offer for node in range(len(members)) for offer in offers(node))
    while heap:
        _, one, other = heapq.heappop(heap)
        if members[one] and members[other]:
            joined, both = len(members), dict[int, float]()
            for node in (one, other):
                for third, tie in tied[node].items():
                    del tied[third][node]
                    if third not in (one, other):
                        tied[third][joined] = both[third] = both.get(third, 0.0) + tie
            members.append(members[one] + members[other])
            members[one], members[other], tied[one], tied[other] = [], [], {}, {}
            size.append(size[one] + size[other])
            tied.append(both)
            for offer in offers(joined):
                heapq.heappush(heap, offer)
    return [np.array(group) for group in members if group]
