"""The markets of Lin and Tian's two tables, drawn by their recipe from fixed seeds."""

from collections.abc import Iterator
from itertools import product

from cfld_core import Market, generate

# Per suite: (zones, numbers of competitors, fixed costs).
SUITES: dict[str, list[tuple[int, tuple[int, ...], tuple[int, ...]]]] = {
    "paper-small": [(zones, (1, 5, 10), (0, 2_500, 5_000)) for zones in (20, 30)],
    "paper-large": [
        (75, (5, 10, 15, 20, 25, 30), (2_500, 5_000, 10_000)),
        (100, (10, 20, 30, 40, 50, 60), (2_500, 5_000, 10_000)),
    ],
    "paper-sample": [(75, (20,), (2_500, 5_000, 10_000)), (100, (40,), (2_500, 5_000, 10_000))],
}


def suite(name: str) -> Iterator[tuple[Market, dict[str, float]]]:
    """Each market with its place in the table. The seed is the number of zones, so a size shares one map."""
    for zones, rivals, costs in SUITES[name]:
        for cost, competitors in product(costs, rivals):
            market = generate(zones=zones, competitors=competitors, fixed_cost=cost, seed=zones)
            yield market, {"fixed_cost": cost, "competitors": competitors}
