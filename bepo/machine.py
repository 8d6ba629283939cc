"""The cores and the memory that this process may use, within a container's or a batch job's limits."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file", "active_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file", "total_active_file"),
)
"""In control groups of version 2 and 1: the limit, the use, and the cached files that count as use."""
RESERVED_PER_USED = 2
"""`ulimit` counts addresses, of which SuperLU and malloc reserve far more than they touch."""
ADDRESSES_PER_THREAD = 10**9
"""Under `ulimit`. Each thread reserves a stack, a heap and a BLAS buffer, and may solve a mesh of its own."""


def usable_cores() -> int:
    """The least of the affinity, the quota of the control group, and what `ulimit` affords."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    affordable = (limit // ADDRESSES_PER_THREAD for limit in _ulimits().values())
    return max(math.ceil(min(cores, _core_quota(), *affordable)), 1)


def free_memory() -> float:
    """In bytes."""
    return max(min([psutil.virtual_memory().available, *_room_in_groups(), *_room_under_ulimit()]), 0)


@cache
def _core_quota() -> float:
    quotas = [math.inf]
    for folder in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # No such file, or "max" for no limit.
                quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
                quotas += [quota / period] if quota > 0 else []
    return min(quotas)


def _room_in_groups() -> Iterator[float]:
    for folder in _groups("memory"):
        for limit_file, use_file, *cached in MEMORY_FILES:
            try:
                room = int((folder / limit_file).read_text())
            except (OSError, ValueError):
                continue
            with suppress(OSError, ValueError):
                room -= int((folder / use_file).read_text())
                counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                room += sum(int(counts.get(name, 0)) for name in cached)
            yield room


def _room_under_ulimit() -> Iterator[float]:
    for measure, limit in _ulimits().items():
        yield (limit - getattr(psutil.Process().memory_info(), measure)) / RESERVED_PER_USED


def _ulimits() -> dict[str, int]:
    """By psutil's name for what they limit."""
    if sys.platform != "linux":
        return {}
    from resource import RLIM_INFINITY, RLIMIT_AS, RLIMIT_DATA, getrlimit  # Windows lacks the module.

    limits = {"vms": getrlimit(RLIMIT_AS)[0], "data": getrlimit(RLIMIT_DATA)[0]}
    return {measure: limit for measure, limit in limits.items() if limit != RLIM_INFINITY}


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it, whose limits hold too."""
    try:
        lines = [line.split(":", 2) for line in OWN_GROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, name in lines:
        if not controllers or controller in controllers.split(","):
            group = PurePosixPath(name.lstrip("/"))
            yield from (GROUPS / (controllers and controller) / each for each in (group, *group.parents))
