from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

MAX_FACTORS: int

class Snapshot:
    """A particle in the middle of its path. Its row of the particles still holds its start."""

    particle: int
    counts: list[float]
    time: float
    events: int
    reaction: int
    """For a failure: the one that would take a count out of range, or -1 for a bad propensity."""

def advance(
    network: object,
    particles: NDArray[np.float64],
    *,
    horizon: float,
    seed: int,
    offset: int = 0,
    sparse: bool | None = None,
    watch: Callable[[Snapshot], None] | None = None,
) -> tuple[int, NDArray[np.float64], Snapshot | None]:
    """Run Gillespie's method in place. Returns the events, the stopping times, and any failure.

    The stopping times are empty unless the network has a condition. `sparse` overrides the choice
    of how propensities are updated. `watch` sees the busiest particle of a long burst now and then.
    """

def propensities(network: object, particles: NDArray[np.float64]) -> NDArray[np.float64]:
    """Those of every reaction for each particle, flat."""
