"""The limits that a Linux container or a batch job sets, which `os` and psutil do not report."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def allowed_bytes() -> float:
    """The memory that this process and its children may use; infinite if there is no limit."""
    limits = [math.inf]
    for folder in _control_groups("memory"):
        limits += _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes")
    return min(limits)


def allowed_cores() -> float:
    """The CPU seconds that they may use in a second; infinite if there is no limit."""
    limits = [math.inf]
    for folder in _control_groups("cpu"):
        match _numbers(folder / "cpu.max") or (
            _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        ):
            case [quota, period] if quota > 0:
                limits.append(quota / period)
    return min(limits)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it, whose limits hold too.

    Version 2 of cgroups has one tree, and version 1 a tree for each controller. A container often
    sees its own group as the root.
    """
    groups = {"": "/", controller: "/"}
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= dict.fromkeys(groups.keys() & controllers.split(","), group)
    for tree, group in groups.items():
        own = PurePosixPath(group.lstrip("/"))
        yield from (_CGROUPS / tree / folder for folder in (own, *own.parents))


def _numbers(path: Path) -> list[float]:
    """None if there is no such file, or if it says "max"."""
    try:
        return [float(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []
