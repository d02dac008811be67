"""What stays the same through a solve with walkers: sizes, horizons and the way to run bursts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base import seeds
from ..._base.types import Array
from ..._models.base import Outcome
from ..._models.dynamics import ParticleDynamics
from ..._walkers.chart import Space
from ..._walkers.given import given_coordinates
from ..._walkers.propagation import Propagator
from ..._walkers.representation import Walkers
from ..cells import walkers_for
from ..task import Task

_FEW, _MANY = 4096, 16_384
"""The default number of walkers, for one well and for several."""
_VALUES = 2**23
"""The default stays below this many numbers, if it can."""
_PER_CELL, _ON_A_LINE, _MOST_CELLS = 8, 80, 128
"""The walkers that a replica should have in each cell, and the most cells by default."""
_KEPT, _MOST_KEPT = 2**17, 2**20
"""The walkers that an answer keeps: by default, and to meet a small `tol`."""


class Unsuited(Exception):
    """The particles cannot take weights: they lose their order or number, never mix, or share a
    variable that moves."""


@dataclass(frozen=True, eq=False)
class Setup:
    task: Task[ParticleDynamics]

    def __post_init__(self) -> None:
        cells, most = self.walkers.cells or 0, self.size(1) // self._fewest_replicas // 2
        if cells > most:
            raise ValueError(
                f"{self.size(1)} walkers can fill at most {most} cells, not {cells}. Raise "
                "n_particles, or leave cells out"
            )

    @cached_property
    def walkers(self) -> Walkers:
        return walkers_for(self.task) or Walkers()

    @cached_property
    def space(self) -> Space:
        model = self.task.model
        return Space(model.domain, model.variables, given_coordinates(self.walkers, model))

    @property
    def has_coordinates(self) -> bool:
        return self.walkers.coordinates is not None

    def replicas(self, wells: int) -> int:
        """More make a much too small error bar rarer. A barrier needs more walkers in each."""
        count = self.task.n_particles or _FEW
        return 32 if wells == 1 and count >= _FEW else self._fewest_replicas

    @property
    def _fewest_replicas(self) -> int:
        return 16 if (self.task.n_particles or _FEW) >= 2048 else 8

    def size(self, wells: int) -> int:
        """The number of walkers."""
        usual = min(_FEW if wells == 1 else _MANY, max(_VALUES // self.space.domain.dim, 512))
        filling = self._fewest_replicas * _PER_CELL * (self.walkers.cells or 0)
        return (self.task.n_particles or max(usual, filling)) // self.replicas(1) * self.replicas(1)

    def cells(self, wells: int, coordinates: int) -> int:
        most = _ON_A_LINE if coordinates == 1 else _MOST_CELLS
        filled = self.size(wells) // (self._fewest_replicas * _PER_CELL)
        return self.walkers.cells or min(max(filled, 4), most)

    def capacity(self, spread: float) -> int:
        """How many walkers an answer keeps. Their own noise must stay well below `tol`."""
        wanted = 16 * (spread / self.task.tol) ** 2 if self.task.tol else 0
        return int(min(np.clip(wanted, _KEPT, _MOST_KEPT), _VALUES // self.space.domain.dim))

    def horizon(self, rung: int) -> float:
        """1, 2, 5, 10, ... units, which is likely a whole number of the simulator's own steps."""
        task = self.task
        unit = (task.horizon if task.horizon_given else task.model.traits.step) or 1.0
        return unit * float(f"{(1, 2, 5)[rung % 3]}e{rung // 3}")

    def rung_of(self, horizon: float) -> int:
        """The nearest that is not much longer."""
        return max(math.floor(3 * math.log10(horizon / self.horizon(0)) + 0.3), self.lowest_rung)

    @property
    def lowest_rung(self) -> int:
        return 0 if self.task.horizon_given or self.task.model.traits.step else -45

    def rng(self) -> np.random.Generator:
        return seeds.generator(self.task.runner.fresh_seed())

    def burst(self, points: Array, rung: int) -> Outcome:
        """May overwrite `points`."""
        task = self.task
        outcome = Propagator(task.model, task.runner, task.team)(points, self.horizon(rung))
        if len(outcome.particles) != len(points):
            raise Unsuited
        return outcome

    def advance(self, points: Array, rung: int) -> Array:
        """The ends of one burst, which may overwrite `points`."""
        return self.burst(points, rung).particles
