"""The built-in SDEs. Each is an ordinary `SDE` that brings a name, a horizon and a start."""

import functools
import math
import statistics
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.domain import Domain
from ..._base.types import Array
from ..base import Defaults
from ..sde import SDE

_START_SIZE = 20_000
_LATTICE_STEP = 7_639
"""Near size / golden ratio², and coprime to the size: pairs the strata of two axes evenly."""


def chemotaxis(*, D: float = 0.1, dt: float | str = 1e-3) -> SDE:
    """Bacteria that climb a gradient of food, between walls at ±10.

    dX = (1 + tanh²X / 2)(1 − tanh²X) dt + √(2D) dW. It relaxes over some 66 time units.
    """
    drift = "(1 + tanh(x)**2 / 2) * (1 - tanh(x)**2)"
    model = SDE(drift, "sqrt(2 * D)", params=_positive(D=D), bounds=(-10, 10), dt=dt)
    return _with_defaults(model, "chemotaxis", horizon=1.0, mean=5.0, std=2.0)


def bimodal(*, sigma: float = math.sqrt(2), dt: float | str = 1e-3) -> SDE:
    """Two shallow wells, between walls at ±4: dX = −2X(X² − 1) dt + σ dW."""
    model = SDE(
        "-2 * x * (x**2 - 1)", "sigma", params=_positive(sigma=sigma), bounds=(-4, 4), dt=dt
    )
    return _with_defaults(model, "bimodal", horizon=0.1, mean=0.0, std=1.0)


def half_moon(*, sigma: float = math.sqrt(2), dt: float | str = 1e-3) -> SDE:
    """A ring with its lower half lifted, in the plane between walls at ±4.

    dX = −∇U dt + σ dW, with U = 2(r − 2)² + exp(−1.5(y + 0.5)) / 2.
    """
    pull = "(8 / sqrt(x**2 + y**2 + 1e-30) - 4)"
    drift = [f"{pull} * x", f"{pull} * y + 0.75 * exp(-1.5 * y - 0.75)"]
    model = SDE(
        drift, "sigma", variables=("x", "y"), params=_positive(sigma=sigma), bounds=(-4, 4), dt=dt
    )
    return _with_defaults(model, "half_moon", horizon=1.0, mean=0.0, std=1.0)


def double_well(*, beta: float = 10.0, dt: float | str = 1e-3) -> SDE:
    """Two deep, unequal wells, between walls at ±2. It relaxes over some 8,600 time units.

    dX = −U′ dt + √(2/β) dW, with U = (x² − 1)² + 0.1x.
    """
    drift = "-4 * x * (x**2 - 1) - 0.1"
    model = SDE(drift, "sqrt(2 / beta)", params=_positive(beta=beta), bounds=(-2, 2), dt=dt)
    return _with_defaults(model, "double_well", horizon=0.25, mean=0.0, std=0.7)


def desai_zwanzig(*, theta: float = 1.0, sigma: float = 0.8, dt: float | str = 1e-3) -> SDE:
    """Particles in a double well that attract each other, between walls at ±3.

    dX = (X − X³ − θ(X − mean X)) dt + σ dW. For θ = 1 there is a pitchfork at σ = 0.956.
    """
    params = _numbers(theta=theta) | _positive(sigma=sigma)
    model = SDE("x - x**3 - theta * (x - mean(x))", "sigma", params=params, bounds=(-3, 3), dt=dt)
    return _with_defaults(model, "desai_zwanzig", horizon=0.5, mean=0.9, std=0.3)


def kuramoto(*, K: float = 4.0, D: float = 1.0, dt: float | str = 1e-3) -> SDE:
    """Noisy oscillators on the circle, which synchronise for K > 2D.

    dX = K (mean(sin X) cos X − mean(cos X) sin X) dt + √(2D) dW.
    """
    model = SDE(
        "K * (mean(sin(x)) * cos(x) - mean(cos(x)) * sin(x))",
        "sqrt(2 * D)",
        params=_numbers(K=K) | _positive(D=D),
        bounds=(-math.pi, math.pi),
        boundary="periodic",
        dt=dt,
    )
    return _with_defaults(model, "kuramoto", horizon=0.5, mean=0.0, std=1.0)


def rate_network(
    *, g: float = 1.0, j: float = 2.0, lam: float = 0.5, dt: float | str = 2e-3
) -> SDE:
    """Excitatory and inhibitory neurons, which start to oscillate at the gain g = 1.398.

    dx = (−x + j(a − b)) dt + λ dW₁ and dy = (−y + j(a + b − 1)) dt + λ dW₂, where a and b are
    the means of Φ(gx) and Φ(gy), and Φ is the normal CDF.
    """
    a, b = "mean(ndtr(g * x))", "mean(ndtr(g * y))"
    model = SDE(
        [f"-x + j * ({a} - {b})", f"-y + j * ({a} + {b} - 1)"],
        "lam",
        variables=("x", "y"),
        params=_numbers(g=g, j=j) | _positive(lam=lam),
        dt=dt,
    )
    return _with_defaults(model, "rate_network", horizon=0.5, mean=0.0, std=0.4)


def _numbers(**params: Any) -> dict[str, float]:
    return {name: checks.number(value, name) for name, value in params.items()}


def _positive(**params: Any) -> dict[str, float]:
    return {name: checks.positive(value, name) for name, value in params.items()}


def _with_defaults(model: SDE, name: str, *, horizon: float, mean: float, std: float) -> SDE:
    start = functools.partial(_normal_start, model._domain, mean, std)
    model._defaults = Defaults(name, horizon, start)
    return model


def _normal_start(domain: Domain, mean: float, std: float) -> Array:
    """One point per stratum of a normal that is cut off at walls and wrapped round circles."""
    strata = np.arange(_START_SIZE)[:, None] * _LATTICE_STEP ** np.arange(domain.dim) % _START_SIZE
    lower = np.where(domain.periodic, -np.inf, domain.lower)
    upper = np.where(domain.periodic, np.inf, domain.upper)
    columns = [_strata(mean, std, lower[a], upper[a])[strata[:, a]] for a in range(domain.dim)]
    return checks.as_users_see(domain.confine(np.column_stack(columns)))


@functools.lru_cache(maxsize=8)
def _strata(mean: float, std: float, lower: float, upper: float) -> Array:
    normal = statistics.NormalDist(mean, std)  # SciPy takes longer to import than a solve does
    low, high = normal.cdf(lower), normal.cdf(upper)
    levels = low + (high - low) * (np.arange(_START_SIZE) + 0.5) / _START_SIZE
    return np.array([normal.inv_cdf(level) for level in levels.tolist()])
