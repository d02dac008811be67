import numpy as np
from numpy.typing import NDArray

MAX_JUMPS: float
MAX_DECAY: float

def advance(
    positions: NDArray[np.float64],
    *,
    decay: float,
    ups: float,
    downs: float,
    jump_up: float,
    jump_down: float,
    seed: int,
    offset: int = 0,
    weights: NDArray[np.float64] | None = None,
    leanings: NDArray[np.float64] | None = None,
) -> tuple[float, float]:
    """Move the traders, in place, through a period of fixed rates. Returns the buys and sells.

    `ups` and `downs` are expected numbers of jumps, at most `MAX_JUMPS` together. `leanings` are
    standard normals, one per trader, that drive the difference of the two counts.
    """
