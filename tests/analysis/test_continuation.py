"""Bifurcation diagrams of particle models, with few particles."""

import numpy as np
import pytest
from scipy import stats

import stationary as sn
import zoo

PITCHFORK = 0.955978


def coarse_wells():
    """Desai and Zwanzig's model with a longer time step, which moves its pitchfork by 0.005."""
    drift = "x - x**3 - (x - mean(x))"
    return sn.SDE(drift, "sigma", params={"sigma": 1.0}, bounds=(-3, 3), dt=0.01)


def follow(model, parameter, span, **options):
    return sn.continuation(model, parameter, span, **{"n_particles": 20_000, "seed": 0, **options})


def means(branch):
    return np.array([result.distribution.mean() for result in branch.results])


@pytest.fixture(scope="module")
def trunk():
    return follow(coarse_wells(), "sigma", (1.2, 0.6), initial=stats.norm(0, 0.7), horizon=0.5)


def test_a_pitchfork_is_one_branch_point(trunk):
    (event,) = trunk.events
    assert event.kind == "branch-point"
    assert abs(event.value - PITCHFORK) < 0.005 + 3 * event.error < 0.04
    assert (trunk.stable == (trunk.values > event.value)).all()
    assert np.abs(means(trunk)).max() < 0.06
    assert "Walkers" not in trunk.message


def test_switching_at_a_saved_branch_point(trunk, tmp_path):
    sn.save(trunk, tmp_path / "trunk.npz")
    event = sn.load(tmp_path / "trunk.npz").events[0]
    side = follow(coarse_wells(), "sigma", (1.2, 0.8), initial=event)
    assert (side.events, side.values[-1]) == ((), 0.8)
    assert abs(means(side)[-1]) == pytest.approx(0.666, abs=0.015)
    assert side.stable.all()


def test_a_pitchfork_reached_along_a_side_branch_is_no_fold():
    side = follow(coarse_wells(), "sigma", (0.7, 1.2), initial=stats.norm(0.8, 0.4), horizon=0.5)
    (event,) = side.events
    assert event.kind == "branch-point"
    assert abs(event.value - PITCHFORK) < 0.005 + 3 * event.error < 0.05
    assert means(side)[-1] == pytest.approx(-means(side)[0], abs=0.02)


def test_a_black_box_gives_its_whole_s_curve():
    branch = follow(zoo.toggle(), "push", (-0.8, 0.8), initial=stats.norm(-2, 1), horizon=0.4)
    assert [event.kind for event in branch.events] == ["fold", "fold"]
    for event, sign in zip(branch.events, (1, -1), strict=True):
        assert abs(event.value - sign * zoo.TOGGLE_FOLD) < 3 * event.error < 0.08
    assert "Walkers" not in branch.message
    found = means(branch)
    assert found - zoo.switch_rule(found) == pytest.approx(branch.values, abs=0.08)
    clear = np.abs(np.abs(found) - np.arccosh(2**0.5)) > 0.1
    assert (branch.stable == (np.abs(found) > 0.88))[clear].all()


def test_independent_particles_have_no_event_and_honest_errors():
    case = zoo.ornstein_uhlenbeck(shift=0.0)
    branch = follow(case.model, "scale", (1, 4), n_particles=10_000)
    assert (branch.events, branch.status, branch.stable.all()) == ((), "left-span", True)
    squares = [result.expect(np.square) for result in branch.results]
    misses = [(s.value - v**2) / s.error for s, v in zip(squares, branch.values, strict=True)]
    assert np.abs(misses).max() < 4


def test_an_exception_of_the_users_reaches_the_user_and_the_checkpoint_goes_on(tmp_path):
    calls = []

    def step(x, horizon, rng, *, shift):
        calls.append(shift)
        if len(calls) == limit:
            raise ValueError("the licence server is down")
        return shift + zoo.relax(x - shift, horizon, rng)

    model = sn.Simulator(step, params={"shift": 0.0}, independent=True)
    options = {"initial": stats.norm(), "horizon": 0.3, "n_particles": 2000}
    limit = 50
    with pytest.raises(ValueError, match="licence server"):
        follow(model, "shift", (0, 1), checkpoint=tmp_path / "state.npz", **options)
    resumed = follow(model, "shift", (0, 1), checkpoint=tmp_path / "state.npz", **options)
    whole = follow(model, "shift", (0, 1), **options)
    assert np.array_equal(means(resumed), means(whole))
    assert resumed.cost.bursts == whole.cost.bursts
