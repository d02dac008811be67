"""What the methods that follow the transport velocity have in common."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..._base import checks
from ..._base.types import Array
from ..._core import propagate
from ..._represent.discrete import lattice_of
from ..._transport import coupling, line
from ..task import DEFAULT_PARTICLES
from .base import Relaxation, State

_DIRECTIONS = 8
_SHAPE_FROM = 2000
"""The points of each cloud that set the coordinates in which they are matched."""
_PARTICLES = {"sliced": 20_000, "assignment": 4000}  # beyond a line, where matching is costly


@dataclass(frozen=True, kw_only=True)
class Coupled(Relaxation):
    """A method that matches the ensemble before a burst with the one after it."""

    coupling: Literal["sliced", "assignment"] = "sliced"
    batch_size: int = 500

    def __post_init__(self) -> None:
        checks.choice(self.coupling, "coupling", ("sliced", "assignment"))
        self._set(batch_size=checks.count(self.batch_size, "batch_size", minimum=2))
        if self.batch_size > coupling.MAX_ASSIGNMENT:
            raise ValueError(f"batch_size must be at most {coupling.MAX_ASSIGNMENT}")

    def _set(self, **checked: object) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _default_size(self, dim: int) -> int:
        return DEFAULT_PARTICLES if dim == 1 else _PARTICLES[self.coupling]

    def _advice(self, dim: int) -> str:
        if dim == 1 or self.coupling == "sliced":
            return ""
        return " Small batches shrink the ensemble: raise batch_size, or use coupling='sliced'."

    def _transport(self, state: State, end: Array, rng: np.random.Generator) -> Array:
        """The displacement of each point that turns the ensemble into `end`."""
        if state.record.bursts == 0 and lattice_of(end)[0].any():
            raise ValueError(
                f"method {self._name!r} moves particles continuously, but this model's states are "
                "discrete; use method='newton' or 'simulate'"
            )
        x, y = coupling.cut_open(state.points, end, state.record.slices.domain)
        if x.shape[1] == 1:
            return line.displacement(x[:, 0], y[:, 0])[:, None]
        few = np.vstack([cloud[:: max(len(x) // _SHAPE_FROM, 1)] for cloud in (x, y)])
        white, back = coupling.whitening(few)
        centre = few.mean(axis=0)
        x, y = (x - centre) @ white, (y - centre) @ white
        if self.coupling == "sliced":
            return coupling.sliced(x, y, coupling.frames(x.shape[1], _DIRECTIONS, rng)) @ back
        return coupling.batched(x, y, self.batch_size, rng, propagate.thread_count()) @ back
