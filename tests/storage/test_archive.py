import json
import os
import zipfile

import numpy as np
import pytest

from stationary._storage import archive


@pytest.fixture
def path(tmp_path):
    target = tmp_path / "a.npz"
    archive.write(target, archive.Archive("result", {"σ": 0.1}, {"x": np.arange(50.0)}))
    return target


def test_round_trip_and_plain_numpy(path):
    stored = archive.read(path)
    assert (stored.kind, stored.content) == ("result", {"σ": 0.1})
    with np.load(path) as plain:
        assert json.loads(plain["header"].item())["format_version"] == 2
        np.testing.assert_array_equal(plain["x"], stored.arrays["x"])


def test_every_truncation_is_named(path):
    data = path.read_bytes()
    for size in range(0, len(data), 7):
        path.write_bytes(data[:size])
        with pytest.raises(ValueError, match="truncated"):
            archive.read(path)


def test_a_flipped_byte_is_refused_or_harmless(path):
    data = path.read_bytes()
    for position in range(len(data)):
        damaged = bytearray(data)
        damaged[position] ^= 0x55
        path.write_bytes(damaged)
        try:
            stored = archive.read(path)
        except ValueError:
            continue
        assert stored.content == {"σ": 0.1}
        for array in stored.arrays.values():
            np.testing.assert_array_equal(array, np.arange(50.0))


def test_a_newer_format_is_named(path, monkeypatch):
    monkeypatch.setattr(archive, "FORMAT_VERSION", 0)
    with pytest.raises(ValueError, match=r"newer format.*upgrade"):
        archive.read(path)


def test_other_files_are_named(path):
    np.savez(path, x=[1.0])
    with pytest.raises(ValueError, match="not written by stationary"):
        archive.read(path)
    path.write_text("x,y\n1,2\n")
    with pytest.raises(ValueError, match="not written by stationary"):
        archive.read(path)


def test_pickles_are_never_loaded(path):
    with np.load(path) as plain:
        header = plain["header"]
    np.savez(path, header=header, x=np.array([{}], object))
    with pytest.raises(ValueError, match="pickled"):
        archive.read(path)


def test_size_limit(path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="limit"):
        archive.read(path)


def test_a_failed_write_keeps_the_old_file(path):
    before = path.read_bytes()
    with pytest.raises(ValueError, match="allow_pickle"):
        archive.write(path, archive.Archive("result", {}, {"x": np.array([{}], object)}))
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_links_and_permissions_survive(path):
    link = path.with_name("link.npz")
    link.symlink_to(path)
    path.chmod(0o640)
    archive.write(link, archive.Archive("branch", {}, {}))
    assert archive.read(path).kind == "branch"
    assert path.stat().st_mode & 0o777 == 0o640


def test_unwritable_paths(tmp_path):
    for bad, cause in [
        (tmp_path / "no" / "a.npz", "no directory"),
        (tmp_path, "is a directory"),
        (tmp_path / ("a" * 300), "too long"),
    ]:
        with pytest.raises(ValueError, match=f"cannot write --out.*{cause}"):
            archive.check_writable(bad, "--out")
    with pytest.raises(TypeError, match="file name"):
        archive.check_writable(3)
    archive.check_writable(tmp_path / "a.npz")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_only_the_compressions_of_numpy_are_unpacked(path, method):
    with zipfile.ZipFile(path, "a", method) as bundle:
        bundle.writestr("y.npy", bytes(1000))
    with pytest.raises(ValueError, match=r"'y\.npy' is compressed in a way that NumPy never uses"):
        archive.read(path)


def test_the_folder_is_synced_once_it_holds_the_new_file(path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd), path.read_bytes())))
    with archive.replacing(path) as file:
        file.write(b"new")
    assert os.path.samestat(synced[-1][0], path.parent.stat())
    assert synced[-1][1] == b"new"
