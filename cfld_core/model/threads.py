"""Work on blocks of zones, shared among threads. NumPy lets them run side by side."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")
ALONE = 4  # With no more items than this, starting threads costs more than it saves.
AHEAD = 4  # items under way per thread


def in_order(work: Callable[[Item], Answer], items: Iterable[Item], threads: int) -> Iterator[Answer]:
    """As `map`, so sums do not depend on the number of threads. A caller who stops early wastes only a few items."""
    waiting = iter(items)
    yield from map(work, itertools.islice(waiting, ALONE if threads > 1 else None))
    for first in waiting:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(threads) as pool:
            started = deque([pool.submit(work, first)])
            for item in waiting:
                started.append(pool.submit(work, item))
                if len(started) > AHEAD * threads:
                    yield started.popleft().result()
            yield from (future.result() for future in started)
