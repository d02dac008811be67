"""What an experiment is given, and what it hands back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from matplotlib.axes import Axes

from .. import _reference, models
from .._base import checks
from .._base.types import Array
from .._models.dynamics import ParticleDynamics
from .._reference import ExactState
from .._represent.distribution import Distribution
from .._represent.sample_distribution import SampleDistribution
from .._solvers.result import Result
from .._solvers.solve import solve

T = TypeVar("T")
Size: TypeAlias = Literal["quick", "default", "full"]
Panel: TypeAlias = Callable[[Axes], None]

PAPER_PARTICLES = 100_000
_QUICK_TIME_STEPS = {"chemotaxis": 0.04, "bimodal": 0.005, "half_moon": 0.01}


@dataclass(frozen=True)
class Row:
    """One run: what the paper says of it, what happened here, and how far off it ended."""

    run: str
    paper: str
    here: str
    distance: str


@dataclass(frozen=True)
class Findings:
    title: str
    rows: Sequence[Row]
    panels: Sequence[Panel]
    cuts: str = ""
    """Where the default sizes are below the paper's."""


@dataclass(frozen=True)
class Setup:
    size: Size
    seed: int

    def pick(self, quick: T, default: T, full: T | None = None) -> T:
        """The value for this size. Without `full`, the default is already the paper's."""
        if self.size == "quick":
            return quick
        return full if self.size == "full" and full is not None else default

    def subject(self, name: str) -> "Subject":
        model = ParticleDynamics(getattr(models, name)())
        if self.size == "quick" and name in _QUICK_TIME_STEPS:
            model = model.with_time_step(_QUICK_TIME_STEPS[name])
        return Subject(model, _reference.steady_state(name, model.params), self.seed)


@dataclass(frozen=True)
class Subject:
    """A built-in particle model, and its exact steady state."""

    model: ParticleDynamics
    exact: ExactState
    seed: int

    def solve(self, **options: Any) -> Result:
        return solve(self.model.source, seed=self.seed, **options)

    def starting_sample(self) -> Array:
        assert self.model.defaults.initial is not None
        return self.model.defaults.initial()

    def start(self) -> Distribution:
        return self.ensemble(self.starting_sample())

    def ensemble(self, particles: Array) -> Distribution:
        domain = self.model.domain
        points = domain.confine(checks.particles(particles, "particles", domain.dim))
        return SampleDistribution(domain, points, np.empty((0, len(points))))

    def distance(self, found: Distribution) -> str:
        kind = "W2" if found.dim == 1 else "sliced W2"
        return f"{kind} {_reference.wasserstein(found, self.exact):.2g}"

    def start_row(self) -> Row:
        return Row("the start", "", "", self.distance(self.start()))

    def row(self, run: str, paper: str, result: Result, *details: str) -> Row:
        """A row for a run of `solve`, which says how far off it believes that it is."""
        bursts = f"{result.cost.bursts} bursts"
        if "weighted" in result.settings and result.history:  # a grid, whose answer is checked
            own = result.history[-1].bursts + bool(self.model.traits.time_step)  # one tests dt
            if (check := result.cost.bursts - own) > 0:
                bursts = f"{own} bursts, and {check} to check the answer"
        here = "; ".join([*details, bursts, result.status])
        distance = f"{self.distance(result.distribution)} (reported {result.error:.2g})"
        return Row(run, paper, here, distance)
