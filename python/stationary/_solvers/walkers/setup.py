"""What stays the same through a solve with walkers: sizes, horizons and the way to run bursts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base import seeds
from ..._base.types import Array
from ..._formula.condition import Condition
from ..._models.base import Outcome
from ..._models.dynamics import ParticleDynamics
from ..._walkers.bearings import margins_of
from ..._walkers.chart import Space
from ..._walkers.given import Given, given_coordinates
from ..._walkers.population import Population
from ..._walkers.propagation import Ends, Propagator
from ..._walkers.representation import Walkers
from ..cells import walkers_for
from ..departure import starting_sample
from ..task import Task

_FEW, _MANY = 4096, 16_384
"""The default number of walkers, for one well and for several."""
_VALUES = 2**23
"""The default stays below this many numbers, if it can."""
_PER_CELL, _ON_A_LINE, _MOST_CELLS = 8, 80, 128
"""The walkers that a replica should have in each cell, and the most cells by default."""
_FOR_AN_EXIT = 48
"""The way out needs so many cells more than each needs its walkers."""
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
        return Space(
            model.domain, model.variables, self.margins or given_coordinates(self.walkers, model)
        )

    @cached_property
    def margins(self) -> Given | None:
        """Coordinates that the exit's formula gives, for a user who gave none."""
        exit = self.task.exit
        return margins_of(exit, self.task.model) if exit and not self.has_coordinates else None

    @cached_property
    def start(self) -> Population:
        """The part of the start that has not left yet. Only if there is an exit."""
        return Population.of(starting_sample(self.task)[0], 1)

    @property
    def sources(self) -> Population | None:
        """Where walkers that leave are put back, unless that is among the survivors."""
        return self.start if self.task.exit and self.task.exit.is_target else None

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
        if self.task.exit is not None:
            filled = max(filled, min(2 * filled, _FOR_AN_EXIT))
        return self.walkers.cells or min(max(filled, 4), most)

    def capacity(self, spread: float) -> int:
        """How many walkers an answer keeps. Their own noise must stay well below `tol`."""
        wanted = 16 * (spread / self.task.tol) ** 2 if self.task.tol else 0
        return int(min(np.clip(wanted, _KEPT, _MOST_KEPT), _VALUES // self.space.domain.dim))

    def horizon(self, rung: int) -> float:
        """1, 2, 5, 10, ... units, which is likely a whole number of the simulator's own steps."""
        task = self.task
        unit = (task.horizon_given and task.horizon) or task.model.unit_of_time
        return unit * float(f"{(1, 2, 5)[rung % 3]}e{rung // 3}")

    def rung_of(self, horizon: float) -> int:
        """The nearest that is not much longer."""
        return max(math.floor(3 * math.log10(horizon / self.horizon(0)) + 0.3), self.lowest_rung)

    @property
    def lowest_rung(self) -> int:
        return 0 if self.task.horizon_given or self.task.model.traits.step else -45

    def rng(self) -> np.random.Generator:
        return seeds.generator(self.task.runner.fresh_seed())

    def pieces(self, rung: int, shorter: int) -> int:
        """How many horizons of the rung `shorter` make one of `rung`, or 0 if no whole number."""
        count = self.horizon(rung) / self.horizon(shorter)
        return round(count) if math.isclose(count, round(count)) else 0

    def burst(
        self, points: Array, rung: int, *, seed: int | None = None, until: Condition | None = None
    ) -> Outcome:
        """May overwrite `points`."""
        run = Propagator(self.task.model, self.task.runner, self.task.team)
        outcome = run(points, self.horizon(rung), seed=seed, until=until)
        if len(outcome.particles) != len(points):
            raise Unsuited
        return outcome

    def watched(self, points: Array, rung: int, tests: int | None = None) -> Ends:
        """One burst, which may overwrite `points`.

        Unless the kernel watches the exit, the burst is run in pieces of about the rung `tests`.
        """
        exit, model, lived = self.task.exit, self.task.model, np.full(len(points), np.inf)
        if exit is None:
            outcome = self.burst(points, rung)
            return Ends(outcome.particles, lived, outcome.work)
        if until := exit.until(model):
            outcome = self.burst(points, rung, until=until)
            assert outcome.stopped is not None
            gone = np.isfinite(outcome.stopped)
            lived[gone] = np.minimum(outcome.stopped[gone] / self.horizon(rung), 1)
            return Ends(outcome.particles, lived, outcome.work)
        tests = self.tests(rung, tests)
        count, running = self.pieces(rung, tests), np.arange(len(points))
        for piece in range(1, count + 1):
            outcome = self.burst(points[running], tests)
            points[running], left = outcome.particles, exit.reached(outcome.particles, model)
            lived[running[left]] = piece / count
            if not (running := running[~left]).size:
                break
        return Ends(points, lived, outcome.work * count)

    def tests(self, rung: int, wanted: int | None) -> int:
        """The rung of the interval between tests of the exit, which must divide the burst."""
        tests = rung if wanted is None else min(wanted, rung)
        return tests if self.pieces(rung, tests) else tests - 1

    def advance(self, points: Array, rung: int, tests: int | None = None) -> Array:
        """The ends of one burst, which may overwrite `points`. Those that leave start again."""
        return self.restarted(self.watched(points, rung, tests))

    def restarted(self, ends: Ends) -> Array:
        if (gone := ends.lived <= 1).any():
            picks = self.rng().integers(len(self.start), size=np.count_nonzero(gone))
            ends.points[gone] = self.start.points[picks]
        return ends.points
