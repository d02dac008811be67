"""Euler steps along the transport velocity."""

from dataclasses import dataclass

import numpy as np

from ..._base import checks
from ..._base.types import Array
from ..._storage.records import stored_as
from ..._transport.coupling import length
from .base import Move, State
from .coupled import Coupled
from .record import Record

_DAMPED_STEP, _PLAIN_STEP = 4, 1.5  # in horizons: safely below the limits of stability, 5.8 and 2


@stored_as("euler-ot")
@dataclass(frozen=True, kw_only=True)
class EulerOT(Coupled):
    """Euler steps along the transport velocity, each longer than the burst that measured it.

    Parameters
    ----------
    step : float, optional
        The time that one Euler step covers: at least the horizon, and by default four horizons.
    damping : int
        The plain bursts after each step, which let the fast modes die down. With 0, steps of up
        to two horizons are stable; with 1, 5.8; with 2, 9.4.
    coupling, batch_size
        As for `Adam`.
    """

    step: float | None = None
    damping: int = 1

    _name = "euler-ot"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(damping=checks.count(self.damping, "damping", minimum=0))
        if self.step is not None:
            self._set(step=checks.positive(self.step, "step"))

    def _check(self, horizon: float) -> None:
        if self.step is not None and self.step < horizon:
            raise ValueError(f"step must be at least the horizon, {horizon:g}, not {self.step:g}")

    def _advice(self, dim: int) -> str:
        own = " Euler steps can make a damped oscillation grow: lower step, or use 'simulate'."
        return own + super()._advice(dim)

    def _period(self) -> int:
        return self.damping + 1

    def _move(self, state: State, end: Array, record: Record, rng: np.random.Generator) -> Move:
        if state.record.bursts % (self.damping + 1):
            return Move(end, None)
        default = _DAMPED_STEP if self.damping else _PLAIN_STEP
        stretch = default if self.step is None else self.step / state.horizon
        moves = self._transport(state, end, rng)
        return Move(state.points + stretch * moves, length(moves), stretch * length(moves))
