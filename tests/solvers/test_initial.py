"""Tables and files as starts."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import stationary as sn
from stationary._models.dynamics import dynamics_of
from stationary._solvers.initial import starting_point, starting_shared
from stationary._storage import particle_file

MODEL = sn.SDE(["1 - x", "5 - y"], 1, variables=("x", "y"), dt=0.02)
PLANE = np.array([[1.5, 4.0], [0.5, 6.0], [1.0, 5.5]])
COLUMNS = {"y": PLANE[:, 1], "x": PLANE[:, 0]}
FRAME = pd.DataFrame(COLUMNS)


def start(initial, model=MODEL):
    return starting_point(dynamics_of(model), initial)


@pytest.mark.parametrize(
    "table",
    [
        FRAME,
        FRAME.assign(label="a"),
        FRAME.rename(columns={"x": "X (µm)"}),
        FRAME.to_records(),
        COLUMNS,
        pd.DataFrame(PLANE),
        pd.DataFrame(PLANE, columns=["a", "b"]),
    ],
)
def test_tables_go_by_name(table):
    np.testing.assert_array_equal(start(table), PLANE)
    np.testing.assert_array_equal(MODEL.advance(table, 1, seed=0), MODEL.advance(PLANE, 1, seed=0))


def test_so_do_points_and_distributions_of_each_variable():
    from scipy import stats

    for point in FRAME.iloc[0], FRAME.to_records()[0], {"y": 4, "x": 1.5}:
        assert start(point).tolist() == [[1.5, 4]]
    assert start({"y": 4, "x": [1, 2]}).tolist() == [[1, 4], [2, 4]]
    assert start({"y": stats.norm(5), "x": stats.norm(1)}).mean(axis=0) == pytest.approx([1, 5])
    assert start(pd.Series([1, 2, 3], list("abc")), sn.SDE("-x", 1)).shape == (3, 1)


def test_so_do_other_tables_that_the_library_is_given():
    assert sn.wasserstein(FRAME, FRAME[["x", "y"]]) == 0

    def step(x, horizon, rng):
        return FRAME

    assert sn.Simulator(step, variables="x y").advance(PLANE, 1).tolist() == PLANE.tolist()
    assert sn.Simulator(step, dim=2).advance(PLANE, 1).tolist() == FRAME.to_numpy().tolist()


def test_names_that_clash_are_never_passed_over():
    model = sn.SDE(["v", "-x"], 1, variables=("x", "v"))
    with pytest.raises(ValueError, match=r"initial: cannot match 2 columns of numbers \(y, x\)"):
        start(FRAME, model)
    with pytest.raises(ValueError, match="needs one for each of: x, v"):
        start(COLUMNS, model)
    with pytest.raises(ValueError, match="different lengths"):
        start({"x": [1, 2], "y": [1, 2, 3]})
    with pytest.warns(UserWarning, match="read by position"):
        assert start(pd.DataFrame(PLANE, columns=["v", "x"])).tolist() == PLANE.tolist()


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.csv", FRAME.to_csv),
        ("a.csv.gz", FRAME.to_csv),
        ("a.txt.gz", lambda path: np.savetxt(path, PLANE)),
        ("a.npy", lambda path: np.save(path, PLANE)),
        ("a.npz", lambda path: np.savez(path, PLANE)),
        ("a.npz", lambda path: np.savez_compressed(path, **COLUMNS, seed=1)),
    ],
)
def test_a_path(tmp_path, name, write):
    write(path := tmp_path / name)
    assert start(path).tolist() == start(str(path)).tolist() == PLANE.tolist()


def test_a_saved_result_and_one_with_its_variables_in_another_order(tmp_path):
    result = sn.solve(MODEL, initial=PLANE, n_particles=4000, horizon=0.5, seed=0)
    sn.save(result, tmp_path / "a.npz")
    assert start(tmp_path / "a.npz").mean().tolist() == result.distribution.mean().tolist()
    assert result.distribution.pdf(FRAME).tolist() == result.distribution.pdf(PLANE).tolist()
    swapped = sn.SDE(["5 - y", "1 - x"], 1, variables=("y", "x"))
    for initial in result, tmp_path / "a.npz":
        assert start(initial, swapped).mean(axis=0) == pytest.approx([5, 1], abs=0.2)
        assert starting_shared(dynamics_of(swapped), initial).size == 0


def test_the_state_of_a_timestepper_keeps_its_shape(tmp_path):
    np.save(tmp_path / "u.npy", PLANE)
    model = sn.Timestepper(lambda u, horizon: PLANE + (u - PLANE) / 2)
    np.testing.assert_allclose(sn.solve(model, initial=tmp_path / "u.npy").state, PLANE)


def test_packed_files_are_limited_and_checked(tmp_path, monkeypatch):
    def refused(cause):
        with pytest.raises(ValueError, match=f"a.npz: .*{cause}"):
            start(path)

    np.savez(path := tmp_path / "a.npz", a=PLANE, b=PLANE)
    refused("holds the arrays a, b")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_BZIP2) as bundle:
        bundle.writestr("a.npy", b"")
    refused("NumPy never uses")
    path.write_bytes(gzip.compress(b"1 2\n" * 1000)[:-9])
    refused("truncated or damaged")
    monkeypatch.setattr(particle_file, "MAX_NPY_BYTES", 2000)
    path.write_bytes(gzip.compress(b"1 2\n" * 1000))
    refused("unpacked, the file is larger")
    np.savez_compressed(path, np.zeros(1000))
    refused("larger than the limit")
