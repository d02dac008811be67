"""The error of a finite difference of the coarse stepper, against its step and the particles.

The Ornstein-Uhlenbeck process keeps a normal distribution normal, so the derivative is known.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from .._base import seeds
from .._base.types import Array
from .._grid.coarse_map import coarse_stepper
from .._grid.quantiles import Quantiles, levels_of
from .._models.simulator import Simulator
from .._plots import style
from .experiment import Findings, Row, Setup

_HORIZON = 0.5
_DECAY = float(np.exp(-_HORIZON))
STEPS = np.logspace(-5, 0.5, 23)
_QUANTILES = Quantiles(knots=100, spacing="uniform")
_ERROR = "relative error of the derivative"


def ornstein_uhlenbeck(setup: Setup) -> Findings:
    """The error of finite differences, with and without common random numbers."""
    sizes = np.array(setup.pick([300, 3000, 30_000], [10**2, 10**3, 10**4, 10**5]))
    repeats = setup.pick(3, 16, 64)
    errors = {
        label: np.array(
            [errors_by_step(size, common, repeats, setup.seed) for size in sizes.tolist()]
        )
        for label, common in (("fresh noise", False), ("common noise", True))
    }
    claims = ["best ε ∝ N^-0.25; no 1/ε noise on quantiles", ""]
    rows = [_row(sizes, *entry, claim) for entry, claim in zip(errors.items(), claims, strict=True)]
    panels = [partial(_against_step, sizes, *entry) for entry in errors.items()]
    panels.append(partial(_against_size, sizes, errors))
    return Findings("Finite differences on the quantiles of N(0, 1)", rows, panels)


def _relax(x: Array, horizon: float, rng: np.random.Generator) -> Array:
    decay = np.exp(-horizon)
    return np.asarray(decay * x + np.sqrt(1 - decay**2) * rng.standard_normal(len(x)))


def errors_by_step(size: int, common: bool, repeats: int, seed: int) -> Array:
    """At each step, for a stretch of the steady state N(0, 1)."""
    from scipy.special import ndtri

    scores = ndtri(levels_of(_QUANTILES))
    exact = _DECAY**2 * scores
    squares = np.zeros_like(STEPS)
    for repeat in range(repeats):
        step = coarse_stepper(
            Simulator(_relax),
            _QUANTILES,
            horizon=_HORIZON,
            n_particles=size,
            seed=seeds.derive(seed, repeat),
            common_noise=common,
            structured_noise=False,
        )
        base = step(scores)
        quotients = np.array([(step((1 + e) * scores) - base) / e for e in STEPS])
        squares += ((quotients - exact) ** 2).sum(axis=1)
    return np.asarray(np.sqrt(squares / repeats / (exact @ exact)))


def _power(x: Array, y: Array) -> float:
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def _row(sizes: Array, label: str, errors: Array, claim: str) -> Row:
    best, small = STEPS[errors.argmin(axis=1)], STEPS < 2e-3
    here = (
        f"best ε ∝ N^{_power(sizes, best):.2f}; "
        f"error ∝ ε^{_power(STEPS[small], errors[-1, small]):.2f} for small ε"
    )
    distance = f"relative {errors[-1].min():.2g} at ε = {best[-1]:.2g}, N = {sizes[-1]:,}"
    return Row(label, claim, here, distance)


def _against_step(sizes: Array, title: str, errors: Array, ax: Axes) -> None:
    for index, (size, curve) in enumerate(zip(sizes, errors, strict=True)):
        ax.loglog(STEPS, curve, label=f"N = {size:,}", **style.nth_line(index))
    ax.set(xlabel="difference step ε", ylabel=_ERROR, ylim=(1e-2, 1e4))
    ax.set_title(title, fontsize="medium")
    style.legend(ax)


def _against_size(sizes: Array, errors: Mapping[str, Array], ax: Axes) -> None:
    for index, (label, table) in enumerate(errors.items()):
        ax.loglog(sizes, table.min(axis=1), marker="o", label=label, **style.nth_line(index))
    ax.set(xlabel="particles N", ylabel=_ERROR)
    ax.set_title("at the best ε", fontsize="medium")
    style.legend(ax)
