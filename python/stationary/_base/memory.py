"""Refuses an ensemble that cannot fit in memory, before it is allocated."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

BYTES_PER_VALUE = 60
"""What a solve needs for each particle and dimension, working copies included."""


def check_fits(n_particles: int, dim: int, ranks: int = 1) -> None:
    """Raise `ValueError` if one process cannot hold its share of the particles."""
    needed, limit = BYTES_PER_VALUE * dim * n_particles / ranks, available()
    if needed > limit:
        raise ValueError(
            f"n_particles={n_particles:.3g} needs about {needed / 1e9:.3g} GB of memory per "
            f"process, and there are {limit / 1e9:.3g} GB; use at most "
            f"{n_particles * limit / needed:.2g} particles, or more MPI ranks"
        )


def available() -> float:
    """The bytes that this process may use: the least of the machine's and its own limits."""
    limits = [float(sys.maxsize), *_own_group_limits()]
    if sys.platform != "win32":
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


@cache
def _own_group_limits() -> tuple[int, ...]:
    """Read once: the files take longer than a lift."""
    return tuple(_group_limits(Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")))


def _group_limits(root: Path, membership: Path) -> Iterator[int]:
    """The limits of this process's control groups and their parents, as set by Slurm or Docker."""
    try:
        entries = [line.split(":", 2) for line in membership.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, group in entries:
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # absent, or "max"
                yield int((root / controllers / folder / name).read_text())
