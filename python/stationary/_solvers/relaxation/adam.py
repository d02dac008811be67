"""Adam on the Wasserstein distance that one burst covers."""

from dataclasses import dataclass

import numpy as np

from ..._base import checks
from ..._base.types import Array
from ..._storage.records import stored_as
from ..._transport import coupling
from .base import Move, State
from .coupled import Coupled
from .record import Record

_RATE = 0.05
"""The default learning rate, as a fraction of the spread."""


@stored_as("adam")
@dataclass(frozen=True, kw_only=True)
class Adam(Coupled):
    """Adam on the particles, to minimise half the squared Wasserstein distance of one burst.

    It works in any dimension, and finds stable states only. The loss of each epoch is
    ``result.history[epoch].residual ** 2 / 2``. A step is ``rate * m / sqrt(v)``, where m and v are
    the bias-corrected averages of the descent and of its square (Kingma and Ba, 2015).

    Parameters
    ----------
    learning_rate : float, optional
        The starting rate, in the units of x. By default it follows the spread of each variable.
    epochs : int
        The number of steps.
    decay, decay_every : float, int
        The rate is multiplied by `decay` after every `decay_every` epochs.
    betas : pair of float
        How slowly the averages of the gradient and of its square forget.
    runs : int
        The bursts over which each gradient is averaged.
    coupling : {"sliced", "assignment"}
        How particles are matched beyond one dimension: by sorting along random directions, or
        exactly within random batches. Either way, all particles are propagated together.
    batch_size : int
        The size of those batches.

    Examples
    --------
    >>> import stationary as sn
    >>> method = sn.Adam(learning_rate=0.1, coupling="assignment")
    >>> method.epochs
    300
    """

    learning_rate: float | None = None
    epochs: int = 300
    decay: float = 0.1
    decay_every: int = 100
    betas: tuple[float, float] = (0.9, 0.99)
    runs: int = 1

    _name = "adam"
    _scheduled = True

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("epochs", "decay_every", "runs"):
            self._set(**{name: checks.count(getattr(self, name), name)})
        if self.learning_rate is not None:
            self._set(learning_rate=checks.positive(self.learning_rate, "learning_rate"))
        if checks.positive(self.decay, "decay") > 1:
            raise ValueError(f"decay must be at most 1, not {self.decay!r}")
        betas = checks.finite_array(self.betas, "betas")
        if betas.shape != (2,) or (betas < 0).any() or (betas >= 1).any():
            raise ValueError(f"betas must be two numbers from 0 to below 1, not {self.betas!r}")
        self._set(betas=tuple(betas.tolist()))

    def _limit(self, budget: int | None) -> int:
        return self.epochs * self.runs

    def _period(self) -> int:
        return self.runs

    def _move(self, state: State, end: Array, record: Record, rng: np.random.Generator) -> Move:
        epoch, run = divmod(state.record.bursts, self.runs)
        first, second, *earlier_runs = state.memory or (np.zeros_like(end),) * 2
        descent = sum(earlier_runs, self._transport(state, end, rng) / self.runs)
        if run + 1 < self.runs:
            return Move(state.points, None, memory=(first, second, descent))
        rate = self._rate(state, descent)
        # In units of the rate, so that the averages keep up as the ensemble shrinks or grows.
        gradient = descent / rate
        forget = 1 - np.array(self.betas)
        first = first + forget[0] * (gradient - first)
        second = second + forget[1] * (gradient**2 - second)
        correction = 1 - np.array(self.betas) ** (epoch + 1)
        size = np.sqrt(second / correction[1])
        direction = np.divide(first / correction[0], size, out=np.zeros_like(size), where=size > 0)
        step = rate * self.decay ** (epoch // self.decay_every) * direction
        residual = coupling.length(descent)
        return Move(state.points + step, residual, coupling.length(step), (first, second))

    def _rate(self, state: State, descent: Array) -> Array | float:
        if self.learning_rate is not None:
            return self.learning_rate
        points = coupling.cut_open(state.points, state.points, state.record.slices.domain)[0]
        # Far from the steady state, the spread says nothing about the way still to go.
        rate: Array = np.maximum(_RATE * points.std(axis=0), np.abs(descent.mean(axis=0)))
        return np.where(rate > 0, rate, 1.0)
