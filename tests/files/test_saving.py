import dataclasses
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import specimens
import stationary as sn
from stationary._storage import archive
from stationary._storage.version1.fingerprint import fingerprint
from weighted import two_wells, walkers


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.npz"


def table(obj, path):
    sn.save(obj, path.with_suffix(".csv"))
    return np.genfromtxt(path.with_suffix(".csv"), delimiter=",", names=True, ndmin=1)


@pytest.mark.parametrize("name", specimens.MAKERS)
def test_every_field_survives(name, path):
    obj = specimens.MAKERS[name]()
    sn.save(obj, path)
    loaded = sn.load(path)
    assert fingerprint({"it": loaded}) == fingerprint({"it": obj})
    assert str(loaded) == str(obj)
    assert len(table(loaded, path))


def test_error_bars_work_after_loading(path):
    sn.save(specimens.result(specimens.bell()), path)
    assert sn.load(path).expect(lambda x: 3 * x).error == pytest.approx(0.03, rel=0.02)


def test_plain_numpy_reads_it(path):
    sn.save(specimens.result(specimens.bell(centre=2)), path)
    with np.load(path) as plain:
        header = json.loads(plain["header"].item())
        assert header["library_version"] == sn.__version__
        assert header["content"]["settings"]["horizon"] == 0.5
        assert (plain["mean"], plain["mean_error"]) == pytest.approx((2, 0.01), rel=0.02)
        assert plain["marginals/0/x"][plain["marginals/0/density"].argmax()] == pytest.approx(
            2, 0.1
        )
    sn.save(specimens.branch(), path)
    with np.load(path) as plain:
        np.testing.assert_allclose(plain["values"], 1 - plain["table/mean_x"] ** 2, atol=1e-9)


def test_a_copy_from_a_big_endian_machine_loads_compressed(path):
    sn.save(specimens.branch(), path)
    with np.load(path) as plain:
        swapped = {key: a.astype(a.dtype.newbyteorder(">")) for key, a in plain.items()}
    np.savez_compressed(path, **swapped)
    assert fingerprint({"it": sn.load(path)}) == fingerprint({"it": specimens.branch()})


def test_any_parameter_can_be_saved(path):
    loop = []
    loop.append(loop)
    kept = {"a": [1, -np.inf, 2j], "d": {"$array": None, "$": 1}, "t": "é", "$float": 3}
    odd = {"matrix": np.eye(2), "f": abs, "single": np.float32(0.5), "loop": loop}
    sn.save(specimens.result(np.ones(2), params=kept | odd), path)
    params = sn.load(path).params
    assert {key: params[key] for key in kept} == kept
    assert (params["f"], params["single"]) == (repr(abs), 0.5)
    np.testing.assert_array_equal(params["matrix"], np.eye(2))


@pytest.mark.parametrize("name", ["plane", "particles", "walkers", "density", "spectrum", "branch"])
def test_a_missing_or_misshapen_part_is_refused_or_harmless(name, path, monkeypatch):
    sn.save(specimens.MAKERS[name](), path)
    stored = archive.read(path)
    damaged = [
        dataclasses.replace(stored, **{part: {**rest, **change}})
        for part, wrong in (
            ("content", [None, "?", [{}]]),
            ("arrays", [np.ones((1, 3)), np.array("?")]),
        )
        for key in getattr(stored, part)
        for rest in [{k: v for k, v in getattr(stored, part).items() if k != key}]
        for change in [{}, *({key: value} for value in wrong)]
        if not key.startswith("results/") or key.startswith("results/0")
    ]
    complaints = []
    for each in damaged:
        monkeypatch.setattr(archive, "read", lambda _, each=each: each)
        try:
            loaded = sn.load(path)
        except ValueError as error:
            complaints.append(str(error))
        else:
            assert str(loaded)
    assert complaints
    assert all("saved.npz is damaged" in text for text in complaints)


def test_wrong_arguments(path):
    with pytest.raises(TypeError, match="obj must be a Result"):
        sn.save(path, specimens.branch())
    with pytest.raises(ValueError, match="no directory"):
        sn.save(specimens.branch(), path / "a.npz")
    with pytest.raises(FileNotFoundError):
        sn.load(path)
    with pytest.raises(ValueError, match="is a table"):
        sn.load(path.with_suffix(".csv"))
    sn.solve(sn.models.traders_pde(cells=20), checkpoint=path)
    with pytest.raises(ValueError, match="is a checkpoint"):
        sn.load(path)


def test_tables_hold_the_right_numbers(path):
    line = table(specimens.result(specimens.bell(cells=100)), path)
    assert line.dtype.names == ("x", "density", "density_error", "cdf")
    normal = np.exp(-0.5 * line["x"] ** 2) / np.sqrt(2 * np.pi)
    np.testing.assert_allclose(line["density"], normal, atol=2e-3)
    plane = table(specimens.result(specimens.bell(2)), path)
    normal = np.exp(-0.5 * (plane["x"] ** 2 + plane["y"] ** 2)) / (2 * np.pi)
    np.testing.assert_allclose(plane["density"], normal, atol=5e-3)
    points = table(specimens.branch(), path)
    np.testing.assert_array_equal(points["g"], specimens.branch().values)
    np.testing.assert_array_equal(points["stable"], points["mean_x"] < 0)
    np.testing.assert_allclose(points["mean_x_error"], 0.01, rtol=0.02)
    assert table(specimens.spectrum(), path)[1].tolist() == (0.2, -1, 0.02)


@pytest.mark.parametrize(
    ("key", "value"),
    [("weights", -1), ("weights", 0.5), ("groups", 8), ("groups", -1), ("coordinates", np.nan)],
)
def test_walkers_that_do_not_fit_together_are_refused(key, value, path):
    sn.save(specimens.MAKERS["walkers"](), path)
    with np.load(path) as plain:
        arrays = dict(plain)
    arrays[key][0] = value
    np.savez(path, **arrays)
    with pytest.raises(ValueError, match=f"damaged .the {key}"):
        sn.load(path)


def test_a_thousand_variables_make_a_short_report_and_a_file_of_their_own_size(path):
    settings = {"coordinates": "x997, x998, x999", "explored": 1e-9}
    result = specimens.result(two_wells(1000, n=256), settings=settings)
    sn.save(result, path)
    assert path.stat().st_size < 1.2 * result.distribution.points.nbytes
    loaded = sn.load(path)
    assert loaded.expect("x999 * σ") == result.expect("x999 * σ")
    lines = [" ".join(line.split()) for line in str(loaded).splitlines()]
    assert len(lines) < 18
    assert max(map(len, lines)) < 100
    assert any(line.startswith(f"x999 mean {result.expect('x999')} std") for line in lines)
    assert any(line.startswith("992 more") for line in lines)
    assert "slow coordinates x997, x998, x999" in lines
    assert "explored states down to a probability of 1e-09 (21 kT)" in lines


def test_the_table_of_a_count_has_its_probabilities(path):
    counts = table(specimens.result(walkers([0, 1, 1, 3] * 16)), path)
    assert counts[["x", "density", "cdf"]].tolist() == [
        (0, 0.25, 0.25),
        (1, 0.5, 0.75),
        (3, 0.25, 1),
    ]


def test_a_branch_of_walkers_survives(path):
    results = tuple(specimens.result(two_wells(5, n=64 + index)) for index in range(8))
    branch = dataclasses.replace(specimens.branch(), results=results)
    sn.save(branch, path)
    assert fingerprint({"it": sn.load(path)}) == fingerprint({"it": branch})
    assert table(branch, path)["mean_x4_error"][3] == pytest.approx(results[3].expect("x4").error)


@pytest.mark.parametrize("name", ["rate", "stable", "mean_x", "self"])
def test_a_column_of_ours_gives_way_to_the_users(name, path):
    usual = table(specimens.branch(), path)
    branch = dataclasses.replace(specimens.branch(), parameter=name)
    found = table(branch, path)
    assert found.tolist() == usual.tolist()
    assert found.dtype.names == (name, *(n + "_" * (n == name) for n in usual.dtype.names[1:]))
    sn.save(branch, path)
    with np.load(path) as plain:
        np.testing.assert_array_equal(plain[f"table/{name}"], branch.values)


@pytest.mark.parametrize("text", ["=1+1", r"$\foo$"])
def test_names_in_a_file_are_checked_and_other_text_stays_text(text, path):
    def altered(name, part, **changes):
        sn.save(specimens.MAKERS[name](), path)
        stored = archive.read(path)
        changes = {part: {**getattr(stored, part), **changes}}
        archive.write(path, dataclasses.replace(stored, **changes))
        return sn.load(path)

    for name, changes in (("branch", {"parameter": text}), ("plane", {"variables": [text, "y"]})):
        with pytest.raises(ValueError, match="not a valid name"):
            altered(name, "content", **changes)
    ax = Figure().add_subplot()
    sn.plot(altered("walkers", "arrays", coordinate_names=np.array([text] * 2)), ax=ax)
    ax.figure.draw_without_rendering()
    assert ax.get_xlabel().endswith(text)
