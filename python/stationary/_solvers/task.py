"""The checked arguments of `solve`, and the interface of a method."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .._base.progress import Progress
from .._base.team import Team
from .._base.types import Array
from .._coarse.runner import Runner
from .._models.base import Model
from .._models.dynamics import Dynamics, FlowDynamics, ParticleDynamics
from .._represent.distribution import Distribution
from .._storage.checkpoint import Checkpoint
from .._walkers.exit import Exit
from .advice import applicable
from .labels import Labels
from .result import Cost, Iteration, Result, Status

M = TypeVar("M", bound=Dynamics[Model], covariant=True)

DEFAULT_PARTICLES = 100_000


@dataclass(frozen=True, eq=False)
class Task(Generic[M]):
    """One call of `solve`. `None` leaves a choice to the method."""

    model: M
    initial: Distribution | Array | None
    """An earlier answer, an (n, dim) sample inside the domain, or a `Timestepper`'s state."""
    shared: Array
    """The starting ensemble-level state, flat."""
    representation: Any
    horizon: float | None
    n_particles: int | None
    tol: float | None
    runner: Runner
    progress: Progress
    checkpoint: Checkpoint
    team: Team
    horizon_given: bool = True
    """False if `horizon` is only the model's own suggestion, or None."""
    exit: Exit | None = None
    """Where particles leave, for a passage or for the state of the survivors."""

    def cost(self) -> Cost:
        """All that has been spent so far."""
        self.runner.update_clock()
        ledger = self.runner.ledger
        return Cost(ledger.bursts, ledger.simulated_time, ledger.particle_time, ledger.seconds)

    def result(
        self,
        status: Status,
        message: str,
        answer: Distribution | Array,
        error: float,
        history: list[Iteration],
        settings: Mapping[str, Any],
        shared: tuple[Array, Array] | None = None,
    ) -> Result:
        """Put a method's findings together. `shared` is the flat value and its error."""
        model, value, spread = self.model, None, None
        if isinstance(model, ParticleDynamics) and shared is not None and self.shared.size:
            value, spread = (part.reshape(model.shared.shape) for part in shared)
        if isinstance(model, ParticleDynamics):
            message = applicable(message, model.traits)
            settings = {**settings, **model.remarks()}
        left_open = {
            "horizon": settings.get("horizon") != self.horizon,
            "n_particles": self.tol and not self.n_particles,
        }
        labels = Labels(
            name=model.defaults.name,
            variables=model.variables if isinstance(model, ParticleDynamics) else (),
            positions=model.positions() if isinstance(model, FlowDynamics) else None,
            chosen=tuple(key for key, chosen in left_open.items() if chosen and key in settings),
        )
        return Result(
            labels,
            answer,
            status=status,
            message=message,
            error=float(error),
            history=tuple(history),
            params=dict(model.params),
            settings={**settings, "tol": self.tol},
            seed=self.runner.seed,
            cost=self.cost(),
            shared=value,
            shared_error=spread,
        )


class Method(ABC):
    """The settings of a solver. Subclasses are frozen, keyword-only dataclasses."""

    @abstractmethod
    def _solve(self, task: Task[ParticleDynamics]) -> Result:
        """Find the steady state. Refuses, before any burst, what it cannot do."""
