"""Tells from the first bursts whether a solve will be slow."""

import math

_LONG = 60.0
"""Seconds. A run that will take longer is announced."""
_FEWEST_BURSTS = 10
"""About what a solve takes at its full size, if all goes well."""
_ALIKE = 4
"""A burst with so many times the work of any before it is extrapolated, not measured."""


class Forecast:
    """The work of a burst is its horizon times its particles."""

    def __init__(self) -> None:
        self._rate = math.inf
        """The fewest seconds per work so far, as the first call may include compiling."""
        self._largest = self._spent = 0.0
        self._bursts = 0
        self._told = 0.0

    def record(self, work: float, seconds: float) -> None:
        self._rate = min(self._rate, seconds / work) if work else self._rate
        self._largest = max(self._largest, work)
        self._spent += seconds
        self._bursts += 1

    def notice(self, work: float, particles: int, bursts_left: float) -> str | None:
        """What to say before a burst. It speaks again only if the time has grown tenfold."""
        if self._bursts < (1 if self._spent > _LONG else 2) or self._rate == math.inf:
            return None
        each, count = self._rate * work, min(_FEWEST_BURSTS, bursts_left)
        total, guessed = self._spent + count * each, work > _ALIKE * self._largest
        # The overhead of small bursts inflates a guess, so if the wait is short, measure first.
        if total <= max(_LONG, 10 * self._told) or (guessed and each <= _LONG):
            return None
        self._told = total
        if guessed:
            outlook = f"may take {_spelt(total)}: going by smaller ones, a burst"
        else:
            outlook = f"will take about {_spelt(total)} or more: a burst"
        return (
            f"this {outlook} of {particles:,} particles takes {_spelt(each)}. For a quicker and "
            "rougher answer, give a smaller n_particles, or the error that you can accept as tol"
        )


def _spelt(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{float(f'{seconds:.2g}'):g} s"
