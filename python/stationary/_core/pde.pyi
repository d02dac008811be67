import numpy as np
from numpy.typing import NDArray

def drift_diffusion(
    density: NDArray[np.float64],
    horizon: float,
    *,
    drift: NDArray[np.float64],
    diffusion: float,
    cell_width: float,
    dt: float,
) -> NDArray[np.float64]:
    """The density after `horizon`. `drift` is given on the faces between cells."""

def traders_closure(
    density: NDArray[np.float64],
    horizon: float,
    *,
    gamma: float,
    eps_plus: float,
    eps_minus: float,
    nu0: float,
    g: float,
    dt: float,
) -> NDArray[np.float64]:
    """The density after `horizon`, or all NaN if the rates ran away."""
