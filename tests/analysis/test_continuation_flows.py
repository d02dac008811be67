"""Curves of small ODEs, whose events are known exactly."""

import numpy as np
import pytest

import stationary as sn
from flows import ode


def follow(rate, span, initial, **options):
    return sn.continuation(ode(rate, p=0.0), "p", span, initial=initial, horizon=0.1, **options)


def events(branch):
    return [(event.kind, pytest.approx(event.value, abs=2e-4)) for event in branch.events]


def cubic(u, p):
    return p + u - u**3


@pytest.mark.parametrize(("unit", "size"), [(1, 1), (1e-9, 1e7)])
def test_an_s_curve_has_two_folds_in_any_units(unit, size):
    branch = follow(lambda u, p: size * cubic(u / size, p / unit), (-unit, unit), [-size])
    fold = 2 / 27**0.5
    assert [(e.kind, round(e.value / unit, 5)) for e in branch.events] == [
        ("fold", round(fold, 5)),
        ("fold", -round(fold, 5)),
    ]
    states = np.array([result.state[0] for result in branch.results]) / size
    assert np.abs(cubic(states, branch.values / unit)).max() < 1e-9
    assert (branch.stable == (np.abs(states) > 3**-0.5)).all()
    assert (branch.status, branch.values[0], branch.values[-1]) == ("left-span", -unit, unit)


def test_a_curve_may_return_to_the_edge_it_left():
    branch = follow(lambda u, p: 1 - (u - 3) ** 2 - (p - 0.2) ** 2, (-0.8 + 1e-3, 2), [3.1])
    assert branch.status == "left-span"  # the span cuts the circle
    assert events(branch) == [("fold", 1.2)]


def test_a_loop_through_a_branch_point_closes():
    def rate(u, p):
        return [u[0] * (1 - u[0] ** 2 - p**2), 1 - u[1]]

    trunk = follow(rate, (-2, 2), [0.0, 1.0])
    assert events(trunk) == [("branch-point", -1), ("branch-point", 1)]
    ring = follow(rate, (-2, 2), trunk.events[0])
    assert ring.status == "closed-loop"
    assert events(ring)[0] == ("branch-point", 1)
    radii = np.hypot(ring.values, [result.state[0] for result in ring.results])
    assert radii == pytest.approx(1, abs=1e-7)


def test_a_hopf_point_has_its_frequency():
    def brusselator(u, p):
        return [1.5 - (p + 1) * u[0] + u[0] ** 2 * u[1], p * u[0] - u[0] ** 2 * u[1]]

    branch = follow(brusselator, (2, 5), [1.0, 1.0])
    assert events(branch) == [("hopf", 3.25)]
    assert branch.events[0].frequency == pytest.approx(1.5, rel=1e-3)
    assert "hopf at 3.2" in str(branch.events)
    assert "an oscillation is born, of angular frequency" in str(branch)


def test_switching_at_a_transcritical_point_heads_into_the_span():
    def logistic(u, p):
        return u * (p - 0.1 - u)

    empty = follow(logistic, (-1, 1), [0.01])
    assert events(empty) == [("branch-point", 0.1)]
    alive = follow(logistic, (-1, 1), empty.events[0])
    assert alive.stable.all()
    assert alive.results[-1].state == pytest.approx([0.9])


def test_the_side_branch_of_a_pitchfork_leads_back_to_the_trunk():
    def pitchfork(u, p):
        return [u[0] * (p - u[0] ** 2), 1 + p - u[1]]

    side = follow(pitchfork, (1, -1), [1.0, 2.0])
    assert events(side) == [("branch-point", 0)]
    assert side.results[-1].state == pytest.approx([-1, 2])
    trunk = follow(pitchfork, (1, -1), side.events[0])
    assert trunk.results[-1].state == pytest.approx([0, 0], abs=1e-8)


@pytest.mark.parametrize("reach", [0.05, 1, 20])
def test_switching_does_not_depend_on_the_span_that_found_the_branch_point(reach):
    def crossing(u, p):
        return (u - 1 - p / 2) * (1 - p / 3 - u)

    trunk = follow(crossing, (-1, 1), [0.5])
    other = follow(crossing, (-reach, reach), trunk.events[0])
    assert 0 < other.values[0] < reach / 4
    assert other.values[-1] == reach
    assert [result.state[0] for result in other.results] == pytest.approx(1 - other.values / 3)


def test_a_parameter_is_never_tried_outside_its_span():
    tried = []

    def rate(u, p):
        tried.append(p)
        return 1 + p - u

    follow(rate, (0, 1), [1.0])
    assert (min(tried), max(tried)) == (0, 1)


def test_where_the_stepper_fails_all_that_was_found_is_kept():
    with pytest.warns(sn.ConvergenceWarning, match="No steady state was found beyond"):
        branch = follow(lambda u, p: (1 + p - u) * (1 if p < 0.5 else np.nan), (0, 1), [1.0])
    assert (branch.status, branch.complete) == ("failed", False)
    assert 0.49 < branch.values[-1] < 0.5


def test_without_a_start_the_branch_is_empty():
    with pytest.warns(sn.ConvergenceWarning, match="No steady state to start from"):
        branch = follow(lambda u, p: 2 + np.sin(u), (0, 1), [1.0])
    assert len(branch.values) == 0
    assert "0 points" in str(branch)


def test_a_spent_budget_keeps_rough_events_and_resumes_exactly(tmp_path):
    whole = follow(cubic, (-1, 1), [-1.0], seed=0)
    options = {"seed": 0, "checkpoint": tmp_path / "state.npz"}
    with pytest.warns(sn.ConvergenceWarning, match="max_bursts"):
        part = follow(cubic, (-1, 1), [-1.0], max_bursts=whole.cost.bursts // 2, **options)
    assert part.events[0].value == pytest.approx(2 / 27**0.5, abs=0.01)
    resumed = follow(cubic, (-1, 1), [-1.0], **options)
    assert np.array_equal(resumed.values, whole.values)
    assert [e.value for e in resumed.events] == [e.value for e in whole.events]


def test_the_traders_fold_nears_the_exact_one_on_a_finer_grid():
    misses = []
    for cells in (50, 100):
        (fold,) = sn.continuation(sn.models.traders_pde(cells=cells), "g", (41, 43)).events
        misses.append(abs(fold.value - 41.897))
    assert misses[1] < min(0.1, misses[0] / 3)


@pytest.mark.parametrize(
    ("parameter", "span", "match"),
    [
        ("q", (0, 1), "parameter"),
        ("p", (1, 1), "span"),
        ("p", 1, "span"),
        ("p", (0, np.inf), "span"),
    ],
)
def test_bad_arguments_are_named(parameter, span, match):
    with pytest.raises(ValueError, match=match):
        sn.continuation(ode(cubic, p=0.0), parameter, span, initial=[1.0])


def test_only_a_branch_point_can_be_switched_at():
    fold = follow(cubic, (-1, 1), [-1.0]).events[0]
    with pytest.raises(ValueError, match="initial is a fold"):
        follow(cubic, (-1, 1), fold)


def test_a_pair_that_crosses_and_soon_crosses_back_gives_two_hopf_points():
    """An exothermic reaction in a stirred tank, whose events have closed forms."""

    def rate(u, p):
        burnt = p * (1 - u[0]) * np.exp(u[1])
        return [burnt - u[0], heat * burnt - cooling * u[1]]

    heat, cooling = 7.06, 1.74
    folds = np.roots([heat, -heat, cooling])  # where the determinant vanishes, and the trace:
    hopfs = np.roots([heat, -heat - cooling, 1 + cooling])
    x = np.r_[np.sort(folds), np.sort(hopfs)]
    branch = sn.continuation(ode(rate, p=0.13), "p", (0.13, 0.16), initial=[0.4, 0.4])
    assert [event.kind for event in branch.events] == ["fold", "fold", "hopf", "hopf"]
    exact = x / (1 - x) * np.exp(-heat * x / cooling)
    assert [event.value for event in branch.events] == pytest.approx(exact, abs=2e-6)
    assert np.count_nonzero(np.diff(branch.stable)) == 4


@pytest.mark.parametrize("gap", [-0.02, 0.02])
def test_a_hopf_point_within_a_step_of_a_fold_is_told_from_it(gap):
    def rate(u, p):
        growth = u[0] - 1 - gap
        return [p - (u[0] - 1) ** 2, growth * u[1] - u[2], u[1] + growth * u[2]]

    branch = follow(rate, (1, -1), [2.0, 0.0, 0.0])
    assert sorted(events(branch)) == [("fold", 0), ("hopf", gap**2)]
