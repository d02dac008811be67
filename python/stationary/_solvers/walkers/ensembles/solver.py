"""The steady state of interacting particles, from replicas of the whole ensemble.

A step of the solver either measures the Jacobian, after plain runs if the start is far off, or
runs one round. A round lasts several relaxation times. The first is discarded, and so is all that
came before any round in which a moment still drifts.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...._base.types import Array
from ...._models.dynamics import ParticleDynamics
from ...._represent.walker_distribution import WalkerDistribution, wasserstein_error
from ...._storage.records import stored_as
from ...driver import Solver
from ...newton.verdicts import AT_BIFURCATION, BUDGET_SPENT, CONSERVED, MOTIONLESS, NEUTRAL, Verdict
from ...pilot import Pilot
from ...result import Iteration, Result
from ...task import Task
from . import checks
from .feedback import Feedback, Modes
from .linearise import linearise
from .moments import Frame, Moments, SlowMoments
from .response import GENTLE
from .rounds import Record, Round, run_round, snapshot, standard_error
from .selection import ROUNDING
from .start import default_size, first_ensembles, first_lag
from .stepping import REPLICAS, Ensemble, Lag, Stepper, resized
from .travel import centred, travel

RELAXATIONS = 4
"""The length of a round. What is left of a transient after one is well below the error."""
_AIM, _ACCEPTED = 0.005, 0.02
"""Errors of the means as shares of their spread. The second will do after `_ENOUGH` steps."""
_ROUGH = 0.05  # still far less than replicas in different steady states would give
_ENOUGH, _PATIENCE, _MOST_ROUNDS = 128, 3, 32
_MOST_STRETCH, _LONGEST = 100, 2000  # a step, and a leg of a plain run, against the first lag
_TOO_FAST = 1.0  # a change per step, in standard deviations, that no tilt can undo
_SETBACKS, _MOST_SETBACKS = 7, 20
"""After so many rounds that came to nothing, a long plain run takes over, as past a fold."""
_PLAIN_RUN = 16  # its first leg, in steps
_LONG_RUN = 256  # a first leg that outlasts the pilot bursts, and so shows a spread still growing
_CARRYING, _RESTING = 8, 12
"""The steps in which a state is carried by one standard deviation, and in which it then settles."""
_GROWTH, _MOST_GROWTH = 4, 16
"""For `tol`, replicas grow by the one factor up to the other, so that their bias falls too."""


@stored_as("ensembles")
@dataclass(frozen=True, eq=False)
class State:
    ensembles: tuple[Ensemble, ...]
    lag: Lag
    first: float
    longest: float
    """The lag that suits single particles, and the longest that may be tried."""
    frame: Frame | None = None
    slow: SlowMoments | None = None
    feedback: Feedback | None = None
    """None if the Jacobian is to be measured."""
    amplitude: float = GENTLE
    drift: Array | None = None
    """The change of the moments that made the last round useless."""
    recent: Array | None = None
    """(replicas, moments): the means over the second half of the last round."""
    record: Record | None = None
    rounds: int = 0
    """Those in the record."""
    setbacks: int = 0
    travels: int = 0
    centred: bool = False
    """Whether the ensembles have been put at the centre of an oscillation."""
    ticks: tuple[float, ...] = ()
    """How far a variable that all particles have in common moved, in each round that it did."""
    history: tuple[Iteration, ...] = ()
    verdict: Verdict | None = None

    @property
    def size(self) -> int:
        return len(self.ensembles[0].points)


class Ensembles(Solver[State]):
    save_share = 0.1

    def __init__(self, task: Task[ParticleDynamics], *, rough: bool = False) -> None:
        """A `rough` solve, from which a continuation sets out, accepts a larger error."""
        self.task, self.stepper, self._rough = task, Stepper(task), rough
        self._size = task.n_particles or default_size(task.model.domain.dim)

    def init(self) -> State:
        ensembles = first_ensembles(self.stepper, self._size)
        lag = first_lag(self.stepper, ensembles[0])
        return State(ensembles, lag, lag.time, _MOST_STRETCH * lag.time)

    def step(self, state: State) -> State:
        return self._linearised(state) if state.feedback is None else self._sampled(state)

    def terminate(self, state: State) -> bool:
        return state.verdict is not None

    def describe(self, state: State) -> str | None:
        if state.feedback is None:
            return "finding the slow moments"
        return (
            f"error {self._errors(state).max():.2%} of the spread" if state.record else "settling"
        )

    def let_run(self, state: State) -> State:
        """Ends the solve if the ensemble runs away in a long plain run, and else changes nothing.
        Only one replica makes it, where a Jacobian at each longer lag would take hundreds."""
        leg, longest = self.stepper.scaled(state.lag, _LONG_RUN), _LONGEST * state.first
        journey = travel(self.stepper, state.ensembles[:1], leg, state.frame, longest)
        if journey.ending != "runs away":
            return state
        return replace(state, ensembles=journey.ensembles * REPLICAS, verdict=checks.RUNS_AWAY)

    def _travelled(self, state: State, first_leg: Lag) -> State:
        unit = max(state.first, Pilot(self.task.model, self.task.runner).usual_horizon)
        journey = travel(self.stepper, state.ensembles, first_leg, state.frame, _LONGEST * unit)
        if journey.ending == "stayed":
            return state
        state = replace(state, ensembles=journey.ensembles, frame=journey.frame, feedback=None)
        if journey.ending == "runs away":
            return replace(state, verdict=checks.RUNS_AWAY)
        if journey.ending == "oscillates" and state.centred:
            return replace(state, verdict=checks.RESTLESS)
        if journey.ending == "oscillates" or not state.travels:  # the time scale may be another
            lag = first_lag(self.stepper, state.ensembles[0])
            state = replace(state, lag=lag, first=lag.time, longest=_MOST_STRETCH * lag.time)
        if journey.ending == "oscillates":
            ensembles = centred(self.stepper, state.ensembles, state.lag)
            state = replace(state, ensembles=ensembles, centred=True, setbacks=0)
        return replace(state, drift=None, travels=state.travels + 1)

    def _linearised(self, state: State) -> State:
        moments = Moments.fitted(self.stepper, state.ensembles, state.frame)
        if not moments.frame.unit[:-1].all():  # some may only start without a spread
            ahead = tuple(self.stepper.advance(each, state.lag) for each in state.ensembles)
            if all(map(_unchanged, ahead, state.ensembles)):
                return replace(state, verdict=MOTIONLESS)
            later = Moments.fitted(self.stepper, ahead, moments.frame)
            if later.frame.per_unit[moments.frame.unit == 0].any():
                state, moments = replace(state, ensembles=ahead), later
        found = linearise(
            moments, state.ensembles, state.lag, amplitude=state.amplitude, drift=state.drift
        )
        slow, modes = found.slow, found.modes()
        state = replace(state, frame=slow.frame, slow=slow, amplitude=found.response.amplitude)
        if not len(slow.rows) and not found.pace:
            start = state.ensembles[0]
            if _unchanged(start, self.stepper.advance(start, state.lag)):
                return replace(state, verdict=MOTIONLESS)
        factor = modes.lag_factor()
        lag = self.stepper.scaled(state.lag, factor)
        if factor < 1 and lag.time < state.lag.time:
            return self._set_back(replace(state, lag=lag, longest=_MOST_STRETCH * lag.time))
        # Plain runs would lose an unstable state, so they are for a start that Newton cannot use.
        if found.pace > (_TOO_FAST if (modes.decay <= 0).any() else checks.FAR):
            moved = self._travelled(state, state.lag)
            if moved is not state:
                return moved if moved.verdict else self._set_back(moved)
        return self._retuned(state, modes, lag)

    def _retuned(self, state: State, modes: Modes, lag: Lag) -> State:
        """Start the rounds, unless a mode is too slow for them at this lag."""
        assert state.slow is not None
        slow, feedback = state.slow, modes.feedback()
        moments = Moments(self.stepper, slow.frame)
        if modes.wandering and self._is_family(state, modes):  # all take the same member
            return replace(state, feedback=feedback, ensembles=state.ensembles[:1] * REPLICAS)
        if state.lag.time < lag.time <= state.longest:
            # What is fast against the new lag has to settle, or it would spoil the next Jacobian.
            steps = math.ceil(2 * lag.time / state.lag.time)
            run = run_round(
                moments, slow, state.ensembles, state.lag, gain=modes.holding(), steps=steps
            )
            return replace(state, ensembles=run.ensembles, lag=lag)
        if not feedback.neutral:
            return replace(state, feedback=feedback)
        # The flow may lead on from here, as it does past a fold, or have no end.
        moved = self._travelled(state, self.stepper.scaled(state.lag, _PLAIN_RUN))
        if moved is not state:
            return moved if moved.verdict else self._set_back(moved)
        mode = np.abs(modes.right[:, modes.unseen]).sum(axis=1) @ np.abs(slow.rows)
        slowness = AT_BIFURCATION if modes.wandering else checks.too_slow(moments.name(mode))
        return replace(state, verdict=slowness)

    def _is_family(self, state: State, modes: Modes) -> bool:
        """Whether the state is just as steady far along each neutral direction, as it is with a
        symmetry. Near a bifurcation it is not, and the place along that direction matters."""
        assert state.slow is not None
        slow, gain = state.slow, modes.feedback().gain
        run = partial(run_round, Moments(self.stepper, slow.frame), slow, lag=state.lag, gain=gain)
        vectors = modes.right[:, modes.unseen]
        for way in (vectors.real + vectors.imag).T:
            push = way / np.linalg.norm(way) / _CARRYING
            there = run(state.ensembles, steps=_CARRYING, push=push).ensembles
            residuals = run(there, steps=2 * _RESTING).residuals[:, _RESTING:].mean(axis=1)
            least = 1 / math.sqrt(REPLICAS * state.size * _RESTING)
            if checks.differs_from_zero(np.einsum("pm,rm->rp", slow.rows, residuals), least):
                return False
        return True

    def _sampled(self, state: State) -> State:
        slow, feedback = state.slow, state.feedback
        assert slow is not None
        assert feedback is not None
        moments = Moments(self.stepper, slow.frame)
        run = run_round(
            moments, slow, state.ensembles, state.lag, gain=feedback.gain,
            steps=math.ceil(RELAXATIONS / feedback.rate), reach=2 * checks.FAR,
        )  # fmt: skip
        before, recent = state.recent, run.ends[:, run.record.steps // 2 :].mean(axis=1)
        history = (*state.history, self._entry(run, slow.frame))
        tick = moments.common_change(state.ensembles[0], run.ensembles[0])
        state = replace(state, ensembles=run.ensembles, recent=recent, history=history)
        if tick.any():
            ticks = (*state.ticks, float(tick.max()))
            verdict = checks.ticking(ticks, moments.name(tick))
            return replace(state, ticks=ticks, record=None, rounds=0, verdict=verdict)
        offset, noise = recent.mean(axis=0), 1 / math.sqrt(REPLICAS * state.size)
        moved = (
            np.abs(offset).max() > checks.FAR + 4 * noise
            or np.linalg.norm(np.einsum("pm,m->p", slow.rows, offset))
            > 1.5 * checks.FAR + 4 * noise
        )
        if moved or checks.is_restless(run):
            return self._set_back(replace(state, drift=offset))
        if before is None:
            return state
        if checks.differs_from_zero(drift := run.record.means - before, noise):
            return self._set_back(replace(state, drift=drift.mean(axis=0)))
        leaks = np.abs(np.einsum("pm,rnm->rnp", slow.conserved, run.residuals)) > ROUNDING
        pushes = np.einsum("pm,rnm->rp", slow.rows, run.residuals)
        if leaks.any() or (feedback.neutral and checks.differs_from_zero(pushes, noise)):
            return self._set_back(replace(state, drift=run.residuals.sum(axis=1).mean(axis=0)))
        rng = self.stepper.generator()
        record = state.record.joined(run.record, rng) if state.record else run.record
        return self._judged(replace(state, record=record, rounds=state.rounds + 1))

    def _set_back(self, state: State) -> State:
        """Discard the record, and measure the Jacobian again."""
        setbacks = state.setbacks + 1
        state = replace(state, feedback=None, recent=None, record=None, rounds=0, setbacks=setbacks)
        if setbacks >= _MOST_SETBACKS:
            return replace(state, verdict=checks.RESTLESS)
        if setbacks % _SETBACKS == 0:
            return self._travelled(state, self.stepper.scaled(state.lag, _PLAIN_RUN))
        return state

    def _errors(self, state: State) -> Array:
        """Those of the means, as shares of their spread. Squares are left out."""
        assert state.record is not None
        assert state.frame is not None
        errors, variables = standard_error(state.record.means), len(state.frame.scale)
        errors[variables : 2 * variables] = 0
        return errors

    def _judged(self, state: State) -> State:
        assert state.slow is not None
        assert state.feedback is not None
        assert state.record is not None
        errors, tol = self._errors(state), self.task.tol
        good = CONSERVED if len(state.slow.conserved) else checks.STEADY
        good = NEUTRAL if state.feedback.neutral else good
        if self._rough and errors.max() <= _ROUGH:
            return replace(state, verdict=good)
        if errors.max() > _ACCEPTED:
            name = Moments(self.stepper, state.slow.frame).name(errors**2)
            hopeless = state.rounds * (errors.max() / _ACCEPTED) ** 2 > 2 * _MOST_ROUNDS
            spent = state.rounds >= (_PATIENCE if hopeless else _MOST_ROUNDS)
            return replace(state, verdict=checks.scattered(name)) if spent else state
        if tol is None:
            done = errors.max() <= _AIM or state.record.steps >= _ENOUGH
            return replace(state, verdict=good) if done else state
        needed = state.rounds * (wasserstein_error(self._distribution(state)) / tol) ** 2
        if needed <= state.rounds:
            return replace(state, verdict=good)
        room = 1 if self.task.n_particles else _MOST_GROWTH * self._size // state.size
        if state.rounds >= _MOST_ROUNDS or needed > 2 * room * _MOST_ROUNDS:
            return replace(state, verdict=checks.TOLERANCE_MISSED)
        if room > 1 and needed > _GROWTH * _PATIENCE:
            rng, size = self.stepper.generator(), _GROWTH * state.size
            grown = tuple(replace(x, points=resized(x.points, size, rng)) for x in state.ensembles)
            return replace(state, ensembles=grown, recent=None, record=None, rounds=0)
        return state

    def _entry(self, run: Round, frame: Frame) -> Iteration:
        def length(change: Array) -> float:
            return float(
                np.sqrt(np.mean(((change * frame.unit)[: len(frame.scale)] * frame.scale) ** 2))
            )

        step = run.ends[:, -1] - run.ends[:, 0]
        return Iteration(
            self.task.runner.ledger.bursts, length(run.residuals.mean(axis=(0, 1))),
            length(step.mean(axis=0)), length(standard_error(step)),
        )  # fmt: skip

    def _distribution(self, state: State) -> WalkerDistribution:
        if state.record and state.slow:
            return state.record.distribution(Moments(self.stepper, state.slow.frame), state.slow)
        return snapshot(self.stepper, state.ensembles)

    def result(self, state: State) -> Result:
        verdict, distribution = state.verdict or BUDGET_SPENT, self._distribution(state)
        shared = np.mean([each.shared for each in state.ensembles], axis=0)
        with_error, error = (shared, shared + np.inf), np.inf
        if state.record and state.slow:
            with_error = state.record.shared(Moments(self.stepper, state.slow.frame))
            error = wasserstein_error(distribution)
        return self.task.result(
            verdict.status, verdict.message, distribution, error, list(state.history),
            settings(self.stepper, state.slow, state.lag, state.size), with_error,
        )  # fmt: skip


def settings(stepper: Stepper, slow: SlowMoments | None, lag: Lag, size: int) -> dict[str, object]:
    names = [Moments(stepper, slow.frame).name(row) for row in slow.rows] if slow else []
    return {
        "method": "newton",
        "representation": "Walkers",
        "horizon": lag.horizon,
        "n_particles": size,
        "replicas": REPLICAS,
        "coordinates": "; ".join(dict.fromkeys(names)) or "none",
    }


def _unchanged(one: Ensemble, other: Ensemble) -> bool:
    return np.array_equal(one.points, other.points) and np.array_equal(one.shared, other.shared)
