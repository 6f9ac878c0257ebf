"""Makes a set of things that conflict small, so that a message names only those that play a part."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")


def shrink_conflict(
    items: Sequence[Item], conflicts: Callable[[list[Item]], bool], time_left: Callable[[], float]
) -> list[Item]:
    """Drop ever shorter runs of items, from all of them down to single ones, wherever the rest still conflict.

    Args:
        items: Things that cannot all hold.
        conflicts: Whether some of them are proven not to hold together.
        time_left: The seconds that remain. Once there are none, the items that are left are returned.
    """
    needed = list(items)
    run_length = 2 * len(needed)
    while run_length > 1:
        run_length = (run_length + 1) // 2
        start = 0
        while start < len(needed) and time_left() > 0:
            rest = needed[:start] + needed[start + run_length :]
            if conflicts(rest):
                needed = rest
            else:
                start += run_length
    return needed
