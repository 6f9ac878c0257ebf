"""An executor on Dask distributed, for `cfld bench` and `cfld sweep`."""

from collections.abc import Callable, Generator, Sequence
from typing import Any

from cfld_core import Executor, hookimpl

CFLD_HOOKS = 1


def _run(tasks: Sequence[Callable[..., Any]], jobs: int, address: str | None) -> Generator[tuple[int, Any], None, None]:
    from cfld_dask.executor import run

    return run(tasks, jobs, address)


@hookimpl
def cfld_executors() -> list[Executor]:
    return [Executor(name="dask", run=_run)]
