"""How many cores this process may use."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

MEMBERSHIP = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Return the number of cores that it may run on; or fewer, where a container's CPU quota pays for fewer."""
    quotas = [_quota(folder) for folder in _folders()]
    return max(1, math.ceil(min([_allowed_cores(), *quotas])))


def _allowed_cores() -> int:
    if sys.platform == "linux":  # A solver's process is launched only after this, so psutil's import is worth sparing.
        return len(os.sched_getaffinity(0))
    import psutil

    process = psutil.Process()
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count()
    return cores or 1


def _folders() -> list[Path]:
    """Return the folders of its control groups and their parents. A container often mounts its group as the root."""
    folders = []
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = Path(name.lstrip("/"))
                folders += [GROUPS / controllers / folder for folder in (group, *group.parents)]
    return folders


def _quota(folder: Path) -> float:
    """Return the CPU quota in cores. For none, version 2 of control groups writes "max", and version 1 writes -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf
