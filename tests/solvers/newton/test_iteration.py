"""The Newton iteration on a toy problem: u² = 2, with a noisy residual."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from stationary._solvers.newton import verdicts
from stationary._solvers.newton.iteration import (
    Action,
    Move,
    NewtonIteration,
    Problem,
    Resample,
    Stop,
)


@dataclass(frozen=True)
class State:
    u: float = 3.0
    noise: float = 0.01
    residuals: tuple[float, ...] = ()
    draws: int = 0
    verdict: verdicts.Verdict | None = None


@dataclass(frozen=True)
class Diagnostics:
    state: State
    step: float


class Quieten(Action):
    pass


class Root(Problem):
    def __init__(self, *safeguards):
        self.safeguards = safeguards

    def init(self):
        return State()

    def sample(self, state):
        luck = np.random.default_rng(state.draws).normal(0, state.noise)
        return replace(state, draws=state.draws + 1), [2 - state.u**2 + luck]

    def linearise(self, state, bursts):
        state = replace(state, residuals=(*state.residuals, *bursts))
        return state, Diagnostics(state, np.mean(state.residuals) / (2 * state.u))

    def move(self, state, d):
        return replace(state, u=state.u + d.step, residuals=())

    def conclude(self, state, d, verdict):
        return replace(state, u=state.u + d.step, verdict=verdict)


class AdjustableRoot(Root):
    def adjust(self, state, d, action):
        assert isinstance(action, Quieten)
        return replace(state, noise=state.noise / 10, residuals=())


def beyond_noise(d):
    return Move() if abs(d.step) > 2 * d.state.noise else None


def too_few(d):
    return Resample() if len(d.state.residuals) < 100 else None


def too_noisy(d):
    return Quieten() if d.state.noise > 2e-4 else None


def converged(d):
    return Stop(verdicts.CONVERGED)


def states(problem, most=200):
    solver = NewtonIteration(problem)
    path = [solver.init()]
    while not solver.terminate(path[-1]) and len(path) <= most:
        path.append(solver.step(path[-1]))
    return path


def test_it_moves_then_averages_then_stops():
    path = states(Root(beyond_noise, too_few, converged))
    assert (path[-1].verdict, len(path[-1].residuals)) == (verdicts.CONVERGED, 100)
    assert len({state.u for state in path[-101:-1]}) == 1
    assert path[-1].u == pytest.approx(np.sqrt(2), abs=1e-3)


def test_without_a_safeguard_every_step_is_taken():
    path = states(Root(), most=8)
    assert len({state.u for state in path}) == 9
    assert path[-1].verdict is None
    assert path[-1].u == pytest.approx(np.sqrt(2), abs=0.01)


def test_the_first_safeguard_to_act_wins():
    assert len(states(Root(converged, beyond_noise, pytest.fail))) == 2


def test_other_actions_go_to_the_problem():
    safeguards = beyond_noise, too_noisy, too_few, converged
    assert states(AdjustableRoot(*safeguards))[-1].u == pytest.approx(np.sqrt(2), abs=1e-5)
    with pytest.raises(NotImplementedError):
        states(Root(*safeguards))


def test_a_step_depends_on_the_state_alone():
    problem = Root(beyond_noise, too_few, converged)
    path = states(problem)
    assert [NewtonIteration(problem).step(state) for state in path[-2::-1]] == path[:0:-1]
