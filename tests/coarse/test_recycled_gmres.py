"""GMRES with kept products, against dense solves with a known feedback of rank two."""

from dataclasses import replace

import numpy as np
import pytest

import stationary as sn
from stand_ins import X, bell, counted
from stationary._coarse import krylov
from stationary._coarse.linearisation import Linearisation, Probe
from stationary._coarse.transfer import TransferOperator
from stationary._solvers.newton.repeats import Repeats

STATE, FORCING = bell(), 0.15
FEATURES = STATE.measure(np.eye(len(X))).T
RESIDUAL = 0.1 * (bell(0.3, 1.2).masses - STATE.masses)
STRENGTHS = pytest.mark.parametrize("strength", [-1.0, 0.15, 0.5], ids=["calm", "slow", "unstable"])


def transfer():
    """That of an Ornstein-Uhlenbeck process whose mean decays to 0.8 of itself in a burst."""
    counts = counted(np.round(1e4 * np.exp(-(((X[:, None] - 0.8 * X) / 0.6) ** 2) / 2)))
    return TransferOperator(STATE.partition, counts, STATE.masses, sloped=False, damping=0)


class KnownFeedback:
    """In place of a prober. The mean and the variance each push on both."""

    def __init__(self, strength):
        self.unprobed = Linearisation(STATE, transfer(), [], np.empty((0, len(X))))
        self.matrix = STATE.trials(2).T @ [[strength, 0.3], [0.05, -0.8]] @ FEATURES[:2]
        self.bursts = 0

    def along(self, jacobian, direction):
        self.bursts += 1
        return Probe(direction, self.matrix @ direction)

    def refined(self, jacobian, residuals, most=20):
        def solutions(jacobian):
            return np.array([step(jacobian, residual) for residual in residuals])

        return krylov.Products(self, jacobian, FORCING, most).refine(solutions)

    def miss(self, found, residual=RESIDUAL):
        """The relative error of a solution of (I - T - F) δ = r."""
        identity = np.eye(len(X))
        transport = np.transpose([self.unprobed.transport(column) for column in identity])
        exact = np.linalg.solve(identity - transport - self.matrix, residual)
        return STATE.length(found - exact) / STATE.length(exact)


def step(jacobian, residual=RESIDUAL):
    return krylov.solve(jacobian, jacobian.precondition(residual))


@STRENGTHS
def test_products_that_span_the_feedback_give_the_dense_solution(strength):
    known = KnownFeedback(strength)
    probes = [known.along(None, row) for row in np.linalg.pinv(FEATURES).T[:2]]
    jacobian = known.unprobed.with_probes(probes)
    assert known.miss(step(jacobian)) < 1e-8
    by_svd = jacobian.woodbury(jacobian.precondition(RESIDUAL))
    np.testing.assert_allclose(step(jacobian), by_svd, atol=1e-10)


@STRENGTHS
def test_a_few_bursts_reach_the_forcing_term(strength):
    known = KnownFeedback(strength)
    assert known.miss(step(known.unprobed)) > 0.5
    assert known.miss(step(known.refined(known.unprobed, [RESIDUAL]))) < FORCING
    assert 1 <= known.bursts <= 3  # the rank, and one for the residual itself


def test_several_residuals_share_their_products():
    known, residuals = KnownFeedback(0.5), [RESIDUAL, *(0.03 * STATE.trials(2))]
    jacobian = known.refined(known.unprobed, residuals)
    assert max(known.miss(step(jacobian, each), each) for each in residuals) < FORCING
    assert known.bursts <= 3


@STRENGTHS
def test_kept_products_cost_no_burst(strength):
    known = KnownFeedback(strength)
    probes = known.refined(known.unprobed, [RESIDUAL]).probes
    known.bursts = 0
    jacobian = known.refined(known.unprobed.with_probes(probes), [-0.3 * RESIDUAL])
    assert known.bursts == 0
    assert known.miss(step(jacobian)) < FORCING


def test_products_from_far_away_are_measured_again():
    probes = (before := KnownFeedback(-1.0)).refined(before.unprobed, [RESIDUAL]).probes
    known = KnownFeedback(0.5)
    stale = known.unprobed.with_probes([replace(probe, moved=0.5) for probe in probes])
    assert known.miss(step(stale)) > 1
    assert known.miss(step(known.refined(stale, [RESIDUAL]))) < FORCING


@pytest.mark.parametrize(("residual", "most", "bursts"), [(RESIDUAL, 1, 1), (0 * RESIDUAL, 5, 0)])
def test_it_stops_at_its_limit_and_at_a_residual_of_zero(residual, most, bursts):
    known = KnownFeedback(0.5)
    assert np.isfinite(step(known.refined(known.unprobed, [residual], most), residual)).all()
    assert known.bursts == bursts


@pytest.mark.parametrize(
    ("capacitance", "count", "doubt"),
    [(6.5, 16, 1.2), (20, 4, 1.2), (20, 16, 1.2 / 20), (0.5, 16, 1.2 / 0.5)],
    ids=["may be luck", "too few to tell", "proven", "soft"],
)
def test_only_proven_feedback_lessens_the_doubt_about_it(capacitance, count, doubt):
    unprobed, mode = KnownFeedback(0).unprobed, STATE.trials(1)[0]
    transport = unprobed.transport(mode)
    measured = capacitance + 1.2 * np.sqrt(count - 1) * (-1) ** np.arange(count)  # ± 1.2 on average
    images = transport + np.outer(1 - measured, mode - transport)
    repeats = Repeats(mode[None], images[:, None])
    assert repeats.doubt(repeats.sharpened(unprobed, 1.0), 0.0) == pytest.approx(doubt, rel=1e-3)


@pytest.mark.parametrize(("name", "coupled"), [("bimodal", False), ("desai_zwanzig", True)])
def test_a_default_solve_on_a_line_calls_the_compiled_gmres(monkeypatch, name, coupled):
    gmres, calls = krylov.core.gmres, []

    def watched(*arguments, precondition, **options):
        calls.append(precondition is not None)
        return gmres(*arguments, precondition=precondition, **options)

    monkeypatch.setattr(krylov.core, "gmres", watched)
    assert sn.solve(getattr(sn.models, name)(), n_particles=5000, seed=0).converged
    assert set(calls) == {False, coupled}  # only a run that spends bursts has a preconditioner
