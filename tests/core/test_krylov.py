import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

from stationary._core.krylov import arnoldi, gmres


class Counted:
    def __init__(self, matrix):
        self.matrix, self.calls = matrix, 0

    def __call__(self, v):
        self.calls += 1
        return self.matrix @ v


def disguised(core, seed=0):
    """A non-symmetric matrix with the eigenvalues of `core`."""
    n = len(core)
    change = np.eye(n) + 0.3 * np.random.default_rng(seed).normal(size=(n, n)) / np.sqrt(n)
    return change @ core @ np.linalg.inv(change)


def random_vector(n):
    return np.random.default_rng(1).normal(size=n)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 30), st.integers(0, 40), st.integers(-200, 200), st.booleans())
def test_gmres_reports_its_true_residual_and_calls(n, limit, exponent, singular):
    diagonal = np.linspace(0 if singular else 0.1, 2, n)
    unit = 10.0**exponent
    matrix, b = disguised(np.diag(diagonal)), random_vector(n)
    apply = Counted(unit * matrix)
    x, iterations, residual = gmres(apply, unit * b, rtol=1e-10, max_iterations=limit)
    assert iterations == apply.calls <= min(n, limit)
    slack = 1e-2 if singular else 1e-12
    assert residual / unit == pytest.approx(np.linalg.norm(b - matrix @ x), abs=slack)
    if limit >= n and not singular:
        assert residual / unit <= 1e-10 * np.linalg.norm(b)


def test_gmres_accepts_a_preconditioner_that_varies():
    matrix, b = disguised(np.diag(np.geomspace(1e-4, 1, 80))), random_vector(80)
    rng = np.random.default_rng(0)

    def precondition(v):
        return np.linalg.solve(matrix, v * rng.uniform(0.95, 1.05, 80))

    x, iterations, _ = gmres(
        Counted(matrix), b, precondition=precondition, rtol=1e-9, max_iterations=80
    )
    assert iterations <= 8
    assert np.linalg.norm(matrix @ x - b) <= 1e-8


def test_gmres_survives_zero_operators_and_right_hand_sides():
    x, iterations, residual = gmres(lambda v: 0 * v, np.ones(4), rtol=0, max_iterations=9)
    assert (x.tolist(), iterations, residual) == ([0] * 4, 1, 2)
    x, iterations, residual = gmres(lambda v: v, np.zeros(4), rtol=0, max_iterations=10**15)
    assert (x.tolist(), iterations, residual) == ([0] * 4, 0, 0)


@pytest.mark.parametrize(
    "solve",
    [
        lambda f: gmres(f, np.ones(3), rtol=0.1, max_iterations=3),
        lambda f: gmres(np.copy, np.ones(3), precondition=f, rtol=0.1, max_iterations=3),
        lambda f: arnoldi(f, np.ones(3), k=1, tol=0.1, max_iterations=3),
    ],
)
def test_faults_of_callbacks_are_reported(solve):
    error = KeyError("mine")

    def fail(v):
        raise error

    with pytest.raises(KeyError) as caught:
        solve(fail)
    assert caught.value is error
    with pytest.raises(ValueError, match="returned 2 values"):
        solve(lambda v: v[:2])
    with pytest.raises(ValueError, match="NaN"):
        solve(lambda v: v * np.nan)


def test_arnoldi_separates_a_cluster_near_one():
    exact = np.exp(-0.002 * np.arange(1, 201) ** 2)
    matrix = disguised(np.diag(exact))
    values, vectors, residuals = arnoldi(
        Counted(matrix), random_vector(200), k=4, tol=1e-9, max_iterations=150
    )
    assert values == pytest.approx(exact[:4], abs=1e-8)
    true = np.linalg.norm(matrix @ vectors - vectors * values, axis=0)
    assert residuals == pytest.approx(true, abs=1e-13)
    assert np.linalg.norm(vectors, axis=0) == pytest.approx(1)


def test_arnoldi_keeps_conjugates_together():
    core = block_diag(0.95, [[0.6, 0.6], [-0.6, 0.6]], np.diag(np.linspace(-0.5, 0.5, 40)))
    values, _, _ = arnoldi(
        Counted(disguised(core)), random_vector(43), k=2, tol=1e-10, max_iterations=99
    )
    assert values == pytest.approx([0.95, 0.6 + 0.6j, 0.6 - 0.6j])


@pytest.mark.parametrize("rest", [np.zeros(60), np.linspace(0, 0.4, 60)])
def test_arnoldi_finds_repeated_eigenvalues(rest):
    exact = np.r_[0.99, 0.99, 0.99, 0.8, 0.8, 0.7, rest]
    values, vectors, _ = arnoldi(
        Counted(disguised(np.diag(exact))), random_vector(66), k=5, tol=1e-7, max_iterations=200
    )
    assert values[:5] == pytest.approx(exact[:5], abs=1e-6)
    assert np.linalg.matrix_rank(vectors[:, :5], tol=1e-3) == 5


def test_arnoldi_leaves_an_invariant_start():
    apply = Counted(np.diag([0.1, 0.5, 0.9]))
    values, _, _ = arnoldi(apply, np.eye(3)[0], k=1, tol=1e-9, max_iterations=9, repeated=False)
    assert values == pytest.approx([0.9])


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 12), st.integers(1, 14), st.integers(1, 30), st.sampled_from([0, 1e-150, 1]))
def test_arnoldi_keeps_to_its_budget_at_any_size(n, k, limit, unit):
    apply = Counted(unit * np.random.default_rng(n).normal(size=(n, n)))
    values, vectors, residuals = arnoldi(apply, np.ones(n), k=k, tol=1e-9, max_iterations=limit)
    assert apply.calls <= limit
    assert min(n, k, limit) <= len(values) <= k + 1
    assert vectors.shape == (n, len(values))
    if limit >= n:
        assert residuals.max() <= 1e-7 * unit
