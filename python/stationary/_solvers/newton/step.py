"""One Newton step from the bursts pooled at a site, with its noise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base.types import Array
from ..._coarse.bias import coarsening
from ..._coarse.jacobian import FAINT, Jacobian
from ..._coarse.pool import Pool, widening
from ..._coarse.probing import learn
from ..._coarse.stepper import Observation
from ..._represent.displacement import Ruler
from ..._represent.grid_distribution import GridDistribution
from .repeats import NOISY, Repeats
from .search import Answer
from .workshop import Workshop

_PIN_SMOOTH, _PIN_ROUGH, _PIN_ROUGH_CIRCLE = 0.012, 0.03, 0.07
"""Probes cannot tell a feedback loop that is less stiff than this from a neutral one."""
_BLIND = 0.08
_BLURRED = 0.04
"""With more noise than this in one burst, large differences cannot measure a stiffness at all."""
SLACK = 0.1
"""Below this stiffness, the probes' own error may be much of it."""
LINEAR = 0.02
"""A step this short is taken to be linear, however soft the feedback."""
_MISS_COUNTED, _MISS_PROBED = 0.03, 0.1
"""The share of its own length by which a step may be off."""


@dataclass(frozen=True, eq=False)
class Step:
    """All sizes are unit-free, as `CoarseState.length` gives them."""

    shop: Workshop
    pool: Pool
    jacobian: Jacobian
    relaxed: Array
    """The residual, solved with the feedback held still."""
    scatter: Array
    """The same for the rows of its noise, if that is known."""
    smooth: bool
    drag: float = 0.0
    doubt: float = 0.0
    """The relative error that noisy probes give to the step, if that was measured."""

    @classmethod
    def of(
        cls,
        shop: Workshop,
        pool: Pool,
        base: Observation,
        *,
        far: bool,
        whole: bool,
        replicates: int = 24,
    ) -> "Step":
        """`far` trusts only the counts. `whole` takes the noise from whole bursts, not groups,
        and at most `replicates` of them."""
        jacobian, residual = shop.jacobian(pool, sloped=not far), pool.residual
        if far and pool.moves:
            residual = np.append(jacobian.transition.settle(), residual[jacobian.state.cells :])
        rows = pool.scatter(whole_bursts=whole, most=replicates)[: 0 if far else None]
        relaxed = jacobian.relax(np.vstack([residual, rows]), rough=len(rows))
        return cls(shop, pool, jacobian, relaxed[0], relaxed[1:], shop.prober(base).smooth)

    def probed(self, base: Observation, *, final: bool) -> "Step":
        """With the feedback measured along the step; if `final`, along its noise too."""

        def answers(jacobian: Jacobian) -> Array:
            step = replace(self, jacobian=jacobian)
            if not (final and len(self.scatter)):
                return step.change[None]
            # A pinned direction has to be seen to be neutral by up-to-date probes.
            noise = np.array([jacobian.close(row, pin=1e-4) for row in self.scatter])
            rows = np.vstack([step.change * _MISS_PROBED * 3, noise])
            if counted and not self.smooth:
                return rows
            # A mode that no particle takes part in has no residual and no noise to show it, and
            # structured noise nearly spares the means.
            state = jacobian.state
            modes = state.trials(state.means if counted else None)
            trials = [jacobian.close(row, pin=1e-4) for row in modes]
            return np.vstack([rows, *(t * state.length(rows) / state.length(t) for t in trials)])

        counted = self.pool.moves is not None
        most = self.shop.switches.krylov_size if final or not counted else 2 + self.state_dim
        tolerance = 0.15 if final or not counted else 0.3
        prober = self.shop.prober(base)
        jacobian = learn(prober, self.jacobian, answers, tolerance=tolerance, most=most)
        if final and self.smooth and jacobian.stiffness < SLACK:
            # As a mixture of other probes, this direction has the errors of them all.
            jacobian = jacobian.with_probe(prober.along(jacobian, jacobian.slackest))
        return replace(self, jacobian=jacobian)

    def repeated(self, base: Observation, repeats: Repeats | None) -> tuple["Step", Repeats | None]:
        """With one more repeat of the probes, if a single one is too noisy."""
        prober, noise = self.shop.prober(base), self.scatter * np.sqrt(self.pool.bursts)
        paired = self.pool.moves is not None and all(probe.paired for probe in self.jacobian.probes)
        # Soft feedback amplifies the noise of the probes that measure it.
        clear = paired and self.blur <= NOISY * min(2 * self.jacobian.stiffness, 1)
        if self.smooth or not len(noise) or (repeats is None and clear):
            return self, None
        repeats = (repeats or Repeats.along(prober, self.jacobian, noise, not paired)).once_more(
            prober
        )
        trusted = paired and self.blur <= NOISY
        jacobian = repeats.sharpened(self.jacobian, 0.0 if trusted else self.blur)
        step = replace(self, jacobian=jacobian)
        return replace(step, doubt=repeats.doubt(jacobian, step.pin)), repeats

    @cached_property
    def blur(self) -> float:
        """The noise of one burst, with the feedback held still."""
        return self.jacobian.state.length(self.scatter) * float(np.sqrt(self.pool.bursts))

    @property
    def state_dim(self) -> int:
        return self.jacobian.state.grid.dim

    @cached_property
    def pin(self) -> float:
        """The stiffness below which directions are neutral, if the residual along them is noise."""
        jacobian = self.jacobian
        # Without moves, a slow mode would pass for a neutral one. On a circle it likely is one.
        circle = jacobian.state.grid.domain.periodic.any()
        if self.pool.moves is None and not circle:
            return 0.0
        pin = _PIN_SMOOTH if self.smooth else _PIN_ROUGH_CIRCLE if circle else _PIN_ROUGH
        if jacobian.stiffness > pin or (self.blur > _BLURRED and not self.smooth):
            return 0.0
        push, noise = self.push(pin)
        if self.smooth and not circle and jacobian.stiffness > pin / 2 and push > 4 * noise:
            return 0.0  # slow, but pushed too steadily to be neutral
        return pin if push <= 5 * noise + FAINT + 0.1 * jacobian.state.length(self.relaxed) else 0.0

    def push(self, pin: float) -> tuple[float, float]:
        """The residual along the directions that are less stiff than `pin`, and its noise."""
        noise = [self.jacobian.pinned(row, pin) for row in self.scatter]
        push = self.jacobian.pinned(self.relaxed, pin)
        return float(np.linalg.norm(push)), float(np.linalg.norm(noise))

    @property
    def blind(self) -> bool:
        """Whether some mode is too slow for probes alone to tell how it decays."""
        return self.pool.moves is None and not self.pin and self.jacobian.stiffness < _BLIND

    @property
    def nearly_blind(self) -> bool:
        """Whether the noise of the probes could make a blind step look like this one."""
        return self.pool.moves is None and not self.pin and self.jacobian.stiffness < 2.5 * _BLIND

    @cached_property
    def change(self) -> Array:
        # Noise along a mode that does not decay could empty a well, and so hide that it was there.
        deficits, pin = self.shop.deficits, _BLIND / 2 if self.blind else self.pin
        return self.jacobian.close(self.relaxed, deficits=deficits, pin=pin, drag=self.drag)

    @cached_property
    def size(self) -> float:
        return self.jacobian.state.length(self.change)

    def solve(self, residual: Array) -> Array:
        return self.jacobian.close(self.jacobian.relax(residual), pin=self.pin)

    @cached_property
    def deviations(self) -> Array:
        """Rows of the noise of `change`."""
        rows = [self.jacobian.close(row, pin=self.pin) for row in self.scatter]
        return np.asarray(widening(len(rows)) * np.reshape(rows, self.scatter.shape))

    @cached_property
    def noise(self) -> float:
        return self.jacobian.state.length(self.deviations)

    @property
    def far_off(self) -> bool:
        """Whether the step, with or without feedback, is clearly more than noise, and too long to
        be taken on trust."""
        length = self.jacobian.state.length
        if not self.shop.coupled:
            return self.size > max(0.35, 5 * self.noise)
        held_still = length(self.relaxed) > max(0.15, 5 * length(self.scatter))
        return held_still or (self.nonlinear and self.size > 4 * self.noise) or self.creeping

    @property
    def nonlinear(self) -> bool:
        """Whether the stiffness may change much along the step, as it does near a fold."""
        return bool(self.size > np.clip(0.1 * self.jacobian.stiffness, LINEAR, 0.1))

    @property
    def creeping(self) -> bool:
        """Whether bursts still change the state, with no moves to tell how far that will go."""
        if self.pool.moves is not None:
            return False
        return self.distance(self.relaxed[None]) > 3.5 * self.distance(self.scatter)

    @cached_property
    def ruler(self) -> Ruler:
        return Ruler(self.jacobian.state.density)

    def distance(self, changes: Array) -> float:
        """The Wasserstein size of independent (n, size) changes together."""
        cells = self.jacobian.state.cells
        return self.ruler(changes[:, :cells] * np.sqrt(len(changes))) if len(changes) else 0.0

    @cached_property
    def noise_distance(self) -> float:
        return self.distance(self.deviations)

    @cached_property
    def step_distance(self) -> float:
        return self.distance(self.change[None])

    @cached_property
    def bias(self) -> Array:
        state = self.jacobian.state
        lost, residual = coarsening(self.jacobian, state.moved(self.change).density)
        return np.array([lost, self.solve(residual)])

    @property
    def _unsettled(self) -> Array:
        """Rows: how far off the state would be if its neutral directions were only slow. On a
        circle, a symmetry is far likelier."""
        jacobian = self.jacobian
        if not self.pin or jacobian.state.grid.domain.periodic.any():
            return np.empty((0, jacobian.state.size))
        rows = np.vstack([self.relaxed, self.scatter])
        return np.array([jacobian.unpinned(row, self.pin) for row in rows])

    def answer(self, *, settled: bool) -> Answer:
        """The state after this step. Unless `settled`, the whole step counts as error."""
        miss = (_MISS_PROBED if self.shop.coupled else _MISS_COUNTED) if settled else 1.0
        miss = max(miss, min(self.doubt, 1.0))
        bias = self.bias if settled else self.deviations[:0]
        sizes = self.noise_distance, miss * self.step_distance, self.distance(bias)
        rows = np.vstack([self.deviations, miss * self.change, bias])
        rows = np.vstack([rows, self._unsettled]) if settled else rows
        return self.answer_after(self.change, rows, float(np.linalg.norm(sizes)), settled=settled)

    def answer_after(
        self, change: Array, rows: Array, error: float, *, settled: bool = True
    ) -> Answer:
        """The state after `change`. `rows` are its independent errors."""
        state = self.jacobian.state
        after = state.moved(change)
        masses = after.density.masses
        # A few particles that the start left on a plateau never drain.
        if settled and self.pool.bursts > 2:
            masses = masses - self.jacobian.transition.connectivity.stranded(masses)
        distribution = GridDistribution(
            state.grid, masses / masses.sum(), rows[:, : state.cells].copy()
        )
        shared_error = np.sqrt((rows[:, state.cells :] ** 2).sum(axis=0))
        return Answer(distribution, after.shared, shared_error, error)
