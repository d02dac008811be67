"""Times us and our peers in turn. Only ratios from one run mean anything on a noisy machine.

A topic is a module of this package, with no underscore in front, that has a docstring and a
generator ``rows()`` of `Comparison`, `Figure` and `Deferred`. Topics import their peers inside
`rows`.
"""

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

PRINT_PEAK_MEMORY = """
with open("/proc/self/status") as status:
    print(next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024)
"""
"""Ends a child's script, in MB. Its `ru_maxrss` would start from that of the parent."""

_LEAST_SECONDS = 0.05
"""Quicker calls are repeated, so that the clock's grain does not matter."""
_HOPELESS = 2.5
"""A peer this many times slower than the fastest is timed only once."""


@dataclass(frozen=True)
class Figure:
    """One line of the table. A topic may yield its own, for what is no ratio of times."""

    work: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and not self.value >= self.at_least
        too_high = self.at_most is not None and not self.value <= self.at_most
        return not (too_low or too_high)


@dataclass(frozen=True)
class Comparison:
    """The same work, done by us and by peers. Each callable takes no arguments."""

    work: str
    ours: Callable[[], Any]
    peers: Mapping[str, Callable[[], Any]]
    target: float | None = None
    """The least wanted ratio of the fastest peer's time to ours."""
    check: Callable[[Any, Any], object] | None = None
    """Gets our result and a peer's, and raises unless they agree."""
    rounds: int | None = None
    """Fewer rounds than usual, for slow work."""
    repeats: int = 1
    """That many times the usual rounds, for a ratio that the machine's noise moves much."""
    yardstick: Callable[[], float] | None = None
    """Measures the best ratio that the machine allows just now. It is only shown."""


@dataclass(frozen=True)
class Deferred:
    """A figure that takes long, and is left out unless its row is wanted."""

    work: str
    figure: Callable[[str], Figure]
    """Gets `work`."""


def measure(
    comparison: Comparison, rounds: int, clock: Callable[[], float] = time.perf_counter
) -> Figure:
    """The median ratio to the fastest peer. The first call of each, which compiles, is left out."""
    expected = comparison.ours()
    for name, peer in comparison.peers.items():
        result = peer()
        if comparison.check:
            try:
                comparison.check(expected, result)
            except AssertionError as error:
                error.add_note(f"{name} does not compute the same as we do, in {comparison.work}")
                raise
    ours: list[float] = []
    peers: dict[str, list[float]] = {name: [] for name in comparison.peers}
    limits: list[float] = []
    for _ in range(min(rounds, comparison.rounds or rounds) * comparison.repeats):
        ours.append(_seconds(comparison.ours, clock))
        best = min(min(times, default=float("inf")) for times in peers.values())
        for name, times in peers.items():
            if min(times, default=0) <= _HOPELESS * best:
                times.append(_seconds(comparison.peers[name], clock))
        if comparison.yardstick:
            limits.append(comparison.yardstick())
    ratios = {
        name: statistics.median(theirs / mine for theirs, mine in zip(times, ours, strict=False))
        for name, times in peers.items()
    }
    ranked = sorted(ratios, key=ratios.__getitem__)
    detail = ", ".join(f"{name} {_duration(statistics.median(peers[name]))}" for name in ranked)
    detail = f"ours {_duration(statistics.median(ours))}; {detail}"
    detail += f"; the machine allows {statistics.median(limits):.3g}×" if limits else ""
    return Figure(comparison.work, ratios[ranked[0]], "×", comparison.target, detail=detail)


def _seconds(call: Callable[[], Any], clock: Callable[[], float]) -> float:
    start, count = clock(), 0
    while count == 0 or clock() - start < _LEAST_SECONDS:
        call()
        count += 1
    return (clock() - start) / count


def _duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"
