import numpy as np
import pytest
from scipy import optimize
from scipy.linalg import solve_banded

import stationary as sn

CELLS = 60


def bratu(u):
    padded = np.r_[0, u, 0]
    return np.diff(padded, 2) * (CELLS + 1) ** 2 + 2 * np.exp(u)


def inverse_laplacian(u, v):
    return solve_banded((1, 1), np.outer([1, -2, 1], np.ones(CELLS)), v) / (CELLS + 1) ** 2


def exact_bratu():
    theta = optimize.brentq(lambda t: t - 2 * np.cosh(t / 4), 0, 4)
    x = np.linspace(0, 1, CELLS + 2)[1:-1]
    return -2 * np.log(np.cosh((x - 0.5) * theta / 2) / np.cosh(theta / 4))


def test_bratu_is_solved_and_a_preconditioner_saves_evaluations():
    plain = sn.newton_krylov(bratu, np.zeros(CELLS))
    helped = sn.newton_krylov(bratu, np.zeros(CELLS), precondition=inverse_laplacian)
    for root in plain, helped:
        assert root.converged
        np.testing.assert_allclose(root.x, exact_bratu(), atol=1e-4)
    assert helped.evaluations < 0.4 * plain.evaluations


@pytest.mark.parametrize("model", [sn.models.chemotaxis_pde(), sn.models.traders_pde()], ids=repr)
def test_no_more_evaluations_than_scipy(model):
    calls = []

    def residual(u):
        calls.append(None)
        return model.advance(u, 1.0) - u

    start = model._defaults.initial()
    root = sn.newton_krylov(residual, start, rtol=0, atol=1e-8)
    assert root.converged
    assert root.evaluations == len(calls)
    optimize.newton_krylov(residual, start, f_tol=1e-8, tol_norm=np.linalg.norm)
    assert root.evaluations <= len(calls) - root.evaluations


@pytest.mark.parametrize("start", [0.0, 0.5])
@pytest.mark.parametrize(("unit", "size"), [(1, 1), (1e-30, 1e40), (1e30, 1e-40), (1e-9, 1e-9)])
def test_units_do_not_matter(unit, size, start):
    with np.errstate(over="ignore"):
        root = sn.newton_krylov(lambda u: size * (np.exp(u / unit) - [2, 3]), [start * unit] * 2)
    assert root.converged
    np.testing.assert_allclose(root.x / unit, np.log([2, 3]), rtol=1e-7)


def test_the_line_search_rescues_a_start_from_which_newton_diverges():
    assert abs(sn.newton_krylov(np.arctan, [10.0]).x[0]) < 1e-7
    assert not sn.newton_krylov(np.arctan, [10.0], line_search=False).converged


def test_a_step_out_of_the_domain_is_shortened():
    root = sn.newton_krylov(lambda u: np.log(u) if u[0] > 0 else u * np.nan, [20.0])
    np.testing.assert_allclose(root.x, 1, rtol=1e-7)


@pytest.mark.parametrize("f", [lambda u: u**2 + 1, np.ones_like])
def test_no_root_is_not_converged(f):
    root = sn.newton_krylov(f, [1.0, 2.0])
    assert not root.converged
    assert np.linalg.norm(f(root.x)) == pytest.approx(root.residuals.min())


def test_the_shape_is_kept_and_each_step_reported():
    start, seen = np.ones((2, 3), dtype=int), []
    root = sn.newton_krylov(lambda u: u**2 - 4, start, callback=lambda u, r: seen.append(r))
    np.testing.assert_allclose(root.x, np.full((2, 3), 2.0))
    np.testing.assert_allclose([np.linalg.norm(r) for r in seen], root.residuals[1:])
    assert (start == 1).all()


def test_an_exception_from_f_arrives_unchanged():
    error = KeyError("mine")

    def f(u):
        if u[0] != 1:
            raise error
        return u

    with pytest.raises(KeyError) as caught:
        sn.newton_krylov(f, [1.0])
    assert caught.value is error


@pytest.mark.parametrize(
    ("f", "u0", "options", "cause"),
    [
        (3, [1], {}, "f must be a function"),
        (np.sin, [], {}, "u0 is empty"),
        (np.sin, [np.nan], {}, "u0 holds"),
        (lambda u: u * np.nan, [1], {}, r"f\(u0\) holds"),
        (lambda u: u[:1], [1, 2], {}, "shape"),
        (lambda u: None, [1], {}, "returned None"),
        (lambda u: u * 1j, [1], {}, "real numbers"),
        (np.sin, [1], {"rtol": -1}, "rtol"),
        (np.sin, [1], {"max_iterations": 0}, "max_iterations"),
        (np.sin, [1], {"precondition": lambda u, v: v * np.nan}, "preconditioner"),
    ],
)
def test_bad_input_is_named(f, u0, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        sn.newton_krylov(f, u0, **options)


@pytest.mark.parametrize(
    ("f", "start", "root"),
    [
        (lambda u: u**3 - 1, [1e4], [1]),
        (lambda u: u - 1, [1e12], [1]),
        (lambda u: (u - 1) ** 2, [3], [1]),
        (lambda u: u**2 + u - 2, [2, 1e-14], [1, 1]),
        (lambda u: [u[0] / 1e9 - 2, (u[1] * 1e6) ** 2 - 4], [1e9, 1e-6], [2e9, 2e-6]),
        (lambda u: [u[0] / 1e9 - 2, (u[1] * 1e6 + 1) ** 2 - 4], [0, 0], [2e9, 1e-6]),
        (lambda u: [1e9 * (u[0] - 2), 1e-9 * (u[1] ** 2 - 4)], [1, 1], [2, 2]),
        (lambda u: u**3, [1, 2], [0, 0]),
        (lambda u: [u[0] ** 2, u[1] ** 2 - 4], [1, 3], [0, 2]),
        (lambda u: u * ([-1, 2] - u[::-1] / 3 - u), [0.1, 1.9], [0, 2]),
    ],
)
def test_convergence_means_the_root(f, start, root):
    found = sn.newton_krylov(f, start)
    assert found.converged
    np.testing.assert_allclose(found.x, root, rtol=1e-7)


@pytest.mark.parametrize(
    ("f", "start"), [(lambda u: u**2 + 1, 1e6), (lambda u: np.hypot(u, 1), 1e9), (np.exp, 0)]
)
def test_a_fall_of_the_residual_is_no_root(f, start):
    assert not sn.newton_krylov(f, [start]).converged


@pytest.mark.parametrize("seed", range(20))
def test_each_unknown_and_each_equation_may_have_a_unit_of_its_own(seed):
    rng = np.random.default_rng(seed)
    matrix = 3 * np.eye(6) + rng.normal(size=(6, 6)) * rng.integers(2, size=(6, 6)) / 2
    (unit, size), root = 10 ** rng.uniform(-9, 9, (2, 6)), rng.uniform(0.5, 2, 6)
    found = sn.newton_krylov(
        lambda u: size * (matrix @ (u / unit - root) + (u / unit) ** 3 - root**3),
        unit * rng.uniform(0.3, 3, 6) * (rng.random(6) > 0.2),
    )
    assert found.converged
    np.testing.assert_allclose(found.x / unit, root, rtol=1e-6)


def test_a_field_and_a_number_in_other_units_with_a_preconditioner():
    def f(u):
        return np.append(1e-7 * bratu(u[:-1] / 1e9), (1e7 * u[-1]) ** 2 - u[30] / 1e9)

    def precondition(u, v):
        return np.append(1e16 * inverse_laplacian(u, v[:-1]), v[-1] / (2e14 * u[-1]))

    for helper in None, precondition:
        found = sn.newton_krylov(f, np.append(np.full(CELLS, 1e8), 1e-7), precondition=helper)
        assert found.converged
        np.testing.assert_allclose(found.x[:-1] / 1e9, exact_bratu(), atol=1e-4)
        assert 1e7 * found.x[-1] == pytest.approx(exact_bratu()[30] ** 0.5, rel=1e-3)
