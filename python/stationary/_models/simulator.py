"""A user's own simulator, as a black box."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks, seeds
from .._base.domain import Domain, default_names
from .._base.types import Array
from .._storage.columns import in_order_of
from . import callables
from .base import Burst, Outcome, ParticleModel, Traits
from .bridge import BridgeGenerator


class Simulator(ParticleModel):
    """Any Python function that advances an ensemble of particles.

    Parameters
    ----------
    step : callable
        ``step(x, horizon, rng, **params)`` returns the particles after a time `horizon`. `x` is
        a float64 array of shape (n,) in one dimension and otherwise (n, dim), which `step` may
        overwrite. Draw all random numbers from `rng`, a `numpy.random.Generator`. The particles
        may come back in another order or number.
    dim : int
        The number of variables per particle. Leave it out if you give `variables`.
    variables : sequence of str, optional
        Their names, for reports, plots, files and formulas. By default x, y and z, and past three
        x0, x1 and so on.
    dt : float, optional
        The simulator's own time step; 1 for a map in whole periods. Every horizon is then a whole
        multiple of it: ``round(horizon / dt)`` steps.
    params : dict, optional
        Passed to `step` by name.
    bounds : pair, or one pair per variable, optional
        Where the particles live; either end may be infinite. `step` itself must keep them
        between the walls.
    boundary : {"reflect", "periodic"}, or one of them per variable
        Particles are wrapped round a periodic axis after each call.
    independent : bool
        A promise that the particles do not interact. It allows structured noise, weights and
        MPI, and so far smaller errors for the same work.
    shared : float or array_like, optional
        Starting values of state that belongs to the whole ensemble. `step` is then
        ``step(x, shared, horizon, rng, **params)`` and returns ``(x, shared)``.

    Examples
    --------
    >>> import numpy as np
    >>> import stationary as sn
    >>> def step(x, horizon, rng, *, rate):
    ...     decay = np.exp(-rate * horizon)
    ...     return decay * x + np.sqrt(1 - decay**2) * rng.standard_normal(len(x))
    >>> model = sn.Simulator(step, params={"rate": 2.0}, independent=True)
    >>> model.advance([0.0, 1.0, 2.0], 0.5, seed=0).shape
    (3,)
    """

    def __init__(
        self,
        step: Callable[..., Any],
        *,
        dim: int = 1,
        variables: Sequence[str] | None = None,
        dt: float | None = None,
        params: Mapping[str, Any] | None = None,
        bounds: object = None,
        boundary: str | Sequence[str] = "reflect",
        independent: bool = False,
        shared: ArrayLike | None = None,
    ) -> None:
        dim = checks.count(dim, "dim")
        names = None if variables is None else checks.variables(variables)
        if names and dim not in (1, len(names)):
            raise ValueError(f"dim is {dim}, but variables names {len(names)}; leave dim out")
        dim = len(names) if names else dim
        dt = None if dt is None else checks.positive(dt, "dt")
        independent = checks.flag(independent, "independent")
        self._domain = Domain.parse(dim, bounds, boundary)
        self._variables, self._named = names or default_names(dim), names is not None
        self._params = self._check_params(callables.named_params(params))
        for name in names or ():
            if name in self._params:
                raise ValueError(f"{name!r} is in both variables and params")
        if shared is not None:
            self._shared = checks.finite_array(shared, "shared")
            if self._shared.size == 0:
                raise ValueError("shared is empty; leave it out if there is no such state")
        state = ["x"] if shared is None else ["x", "shared"]
        self._keywords = callables.check_step(step, [*state, "horizon", "rng"], self._params)
        self._step = step
        self._structured = independent
        alone = independent and shared is None
        self._traits = Traits(
            independent=alone,
            may_be_independent=not independent and shared is None,
            weighted=alone,
            splittable=alone,
            fixed_step=dt,
        )

    def __repr__(self) -> str:
        name = getattr(self._step, "__name__", type(self._step).__name__)
        return f"Simulator({name}, {self._description()})"

    def _description(self) -> str:
        dim, dt = self._domain.dim, self._traits.fixed_step
        named = self._variables != default_names(dim)
        words = [
            f"variables={self._variables}" if named else f"dim={dim}",
            f"params={self._params}",
        ]
        return ", ".join([*words, f"dt={dt:g}"] if dt else words)

    def _identity(self) -> dict[str, Any]:
        step = callables.describe(self._step)
        return {"kind": "Simulator", "step": step, **self._promises()}

    def _promises(self) -> dict[str, Any]:
        """A `dt` that was left out has no entry, as in checkpoints from before there was one."""
        dt = self._traits.fixed_step
        return {"independent": self._structured} | ({"dt": dt} if dt else {})

    def _burst(self, burst: Burst) -> Outcome:
        if len(burst.particles) == 0:  # more ranks than blocks of particles
            return Outcome(burst.particles, burst.shared, burst.draws)
        rng = seeds.generator(burst.seed, burst.offset)
        if not self._structured:
            return Outcome(*self._call(burst, rng))
        n, dim = burst.particles.shape
        bridge = BridgeGenerator(rng.bit_generator, (n, dim), burst.endpoints, burst.draws)
        fresh = rng.bit_generator.state
        ends = self._call(burst, bridge)
        words = seeds.words_drawn(fresh, rng.bit_generator.state)
        return Outcome(*ends, draws=tuple(bridge.counts), work=words)

    def _call(self, burst: Burst, rng: np.random.Generator) -> tuple[Array, Array]:
        x = checks.as_users_see(burst.particles)
        horizon = self._traits.check_horizon(burst.horizon)
        params = callables.as_keywords(self._params, self._keywords)
        if not self._shared.size:
            end = self._step(x, horizon, rng, **params)
            return self._check_particles(end), burst.shared
        shared = burst.shared.reshape(self._shared.shape).copy()[()]
        both = self._step(x, shared, horizon, rng, **params)
        if not isinstance(both, tuple | list) or len(both) != 2:
            raise TypeError(
                f"with shared=, step must return the pair (x, shared), not {type(both).__name__}"
            )
        return self._check_particles(both[0]), self._check_shared(both[1])

    def _check_particles(self, returned: object) -> Array:
        if returned is None:
            raise TypeError("step returned None; it must return the particles")
        if isinstance(returned, tuple) and len(returned) == 2 and np.ndim(returned[0]):
            raise TypeError(
                "step returned a pair; it must return one array of particles, unless the "
                "Simulator is given shared="
            )
        domain = self._domain
        if self._named:  # or else `step` knows the columns by position, whatever it calls them
            returned = in_order_of(self._variables, returned, "the table that step returned")
        try:
            points = checks.particles(returned, "the array that step returned", domain.dim)
        except ValueError as error:
            hint = "; is the simulator's time step too large?" if "NaN" in str(error) else ""
            raise ValueError(f"{error}{hint}") from None
        if domain.periodic.any():
            points[:, domain.periodic] = domain.confine(points)[:, domain.periodic]
        return points

    def _check_shared(self, returned: object) -> Array:
        shared = checks.finite_array(returned, "the shared state that step returned")
        if shared.size != self._shared.size:
            raise ValueError(
                f"the shared state that step returned must have shape {self._shared.shape}, "
                f"not {shared.shape}"
            )
        return shared.ravel()
