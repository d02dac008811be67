"""The paper's coarse timestepper, as a plain function on arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks, memory, seeds
from .._base.domain import Domain
from .._base.types import Array, Seed
from .._coarse.lifted import run_lifted
from .._coarse.runner import Runner
from .._coarse.stepper import Conditions
from .._models.base import Burst, ParticleModel
from .._models.dynamics import ParticleDynamics
from .._represent.lattice import Lattice
from .representation import Representation


def fitted(representation: Representation, domain: Domain) -> Representation:
    """A copy that keeps to a model's walls. Refuses a wrong number of variables."""
    representation._check_dim(domain.dim)
    return representation._within(domain)


@dataclass(eq=False)
class CoarseMap:
    """Lift, burst and restrict. A state is the representation's, followed by any shared values."""

    model: ParticleDynamics
    representation: Representation
    conditions: Conditions
    """Replaced once a burst has shown what noise the model draws."""
    runner: Runner

    def split(self, state: Array) -> tuple[Array, Array]:
        own = len(state) - self.model.shared.size
        return state[:own], state[own:]

    def restrict(self, particles: Array, shared: Array) -> Array:
        return np.append(self.representation._restrict(particles), shared)

    def lift(self, state: Array, lattice: Lattice) -> Array:
        return self.model.domain.confine(self.representation._lift(self.split(state)[0], lattice))

    def magnitude(self, state: Array) -> float:
        """The length of a change that makes a state quite another."""
        return self.representation._magnitude(self.split(state)[0])

    def __call__(self, state: Array, seed: int) -> Array:
        own, shared = self.split(state)
        domain, conditions = self.model.domain, self.conditions
        if self.representation._dim_of(own) != domain.dim:
            raise ValueError(f"state does not describe the model's {domain.dim} variables")
        total = conditions.n_particles
        lattice = Lattice(domain.dim, total, seed, range(total))
        burst = Burst(
            self.lift(state, lattice),
            conditions.horizon,
            seed,
            shared.copy(),
            endpoints=lattice.endpoints if conditions.structured else None,
            draws=conditions.draws,
        )
        outcome = run_lifted(self.runner, self.model, burst, total)
        if conditions.structured and outcome.draws != conditions.draws and not conditions.draws:
            self.conditions = replace(conditions, draws=outcome.draws)
            return self(state, seed)  # only now can the noise be structured
        return self.restrict(outcome.particles, outcome.shared)


def coarse_stepper(
    model: ParticleModel,
    representation: Representation,
    *,
    horizon: float | None = None,
    n_particles: int = 100_000,
    seed: Seed = None,
    common_noise: bool = True,
    structured_noise: bool = True,
) -> Callable[[ArrayLike], Array]:
    """Return the map that lifts a coarse state, runs one burst, and restricts again.

    Its fixed points are steady states, so any solver can be tried on it.

    Parameters
    ----------
    model : SDE, Simulator or Program
    representation : Quantiles, CDFGrid or PolarCDF
        Unless it has bounds of its own, it keeps to the model's. Give a `CDFGrid` the same ones
        when you restrict a first state.
    horizon : float, optional
        The length of the burst. Required unless the model has its own.
    n_particles : int
        The size of the lifted ensemble.
    seed : int, Generator or SeedSequence, optional
        The same seed gives the same map.
    common_noise : bool
        Use the same noise in every call, which makes the map deterministic.
    structured_noise : bool
        Spread the end points of the noise evenly, where the model allows it.

    Returns
    -------
    callable
        Takes and returns a flat array: ``representation.restrict(particles)``, followed by the
        model's shared values if it has any.

    Examples
    --------
    >>> import numpy as np
    >>> import stationary as sn
    >>> quantiles = sn.Quantiles()
    >>> step = sn.coarse_stepper(sn.models.bimodal(), quantiles, n_particles=10_000, seed=0)
    >>> step(quantiles.restrict(np.linspace(-1, 1, 1000))).shape
    (48,)
    """
    if not isinstance(model, ParticleModel):
        raise TypeError(f"model must be an SDE, Simulator or Program, not {model!r}")
    if not isinstance(representation, Representation):
        raise TypeError(
            f"representation must be Quantiles(), CDFGrid() or PolarCDF(), not {representation!r}"
        )
    dynamics = ParticleDynamics(model)
    representation = fitted(representation, dynamics.domain)
    if horizon is None and (horizon := dynamics.defaults.horizon) is None:
        raise ValueError("horizon is required: this model has none of its own")
    count = checks.count(n_particles, "n_particles", minimum=2)
    memory.check_fits(count, dynamics.domain.dim)
    structured = checks.flag(structured_noise, "structured_noise")
    conditions = Conditions(checks.positive(horizon, "horizon"), count, structured, ordered=False)
    runner = Runner(seeds.resolve(seed), None, lambda: None)
    advance = CoarseMap(dynamics, representation, conditions, runner)
    common = runner.fresh_seed() if checks.flag(common_noise, "common_noise") else None

    def step(state: ArrayLike) -> Array:
        values = np.atleast_1d(checks.finite_array(state, "state"))
        return advance(values, runner.fresh_seed() if common is None else common)

    return step
