from dataclasses import dataclass, replace

import numpy as np
import pytest

from stationary._base.types import Array
from stationary._storage import archive
from stationary._storage.checkpoint import open_checkpoint
from stationary._storage.records import stored_as


@stored_as("test-state")
@dataclass
class State:
    step: int
    u: Array


SETTINGS = {"seed": None, "params": {"sigma": 0.8}, "initial": np.arange(5000.0), "horizon": 1}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.ckpt"


def test_resumes_with_the_stored_seed(path):
    first = open_checkpoint(path, SETTINGS)
    assert first.restore(State) is None
    first.save(State(3, np.eye(2)))
    path.with_name(".run.ckpt.0123abcd.part").touch()
    second = open_checkpoint(path, {**SETTINGS, "horizon": 1.0})
    assert second.seed == first.seed
    assert second.restore(State).step == 3
    assert list(path.parent.iterdir()) == [path]


def test_without_a_path_only_the_seed_is_settled():
    checkpoint = open_checkpoint(None, {"seed": 5})
    checkpoint.save(State(3, np.eye(2)))
    assert (checkpoint.seed, checkpoint.restore(State)) == (5, None)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"params": {"sigma": 0.9}}, r"params.sigma was 0.8 and is now 0.9"),
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"initial": np.arange(5000.0) + (np.arange(5000) == 2500)}, "initial differs"),
        ({"tol": 0.1}, "tol was not set"),
    ],
)
def test_other_settings_are_refused(path, change, words):
    open_checkpoint(path, {**SETTINGS, "seed": 1}).save(State(3, np.eye(2)))
    before = path.read_bytes()
    with pytest.raises(ValueError, match=words):
        open_checkpoint(path, {**SETTINGS, **change})
    assert path.read_bytes() == before


def test_other_files_are_not_overwritten(path):
    path.write_text("my thesis")
    with pytest.raises(ValueError, match="not written by stationary"):
        open_checkpoint(path, SETTINGS)
    archive.write(path, archive.Archive("result", {}, {}))
    with pytest.raises(ValueError, match="saved result, not a checkpoint"):
        open_checkpoint(path, SETTINGS)


@pytest.mark.parametrize("entry", ["settings", "seed", "state"])
@pytest.mark.parametrize("junk", [None, "x", [[]], -1.5])
def test_a_damaged_entry_is_named(path, entry, junk):
    open_checkpoint(path, SETTINGS).save(State(3, np.eye(2)))
    stored = archive.read(path)
    archive.write(path, replace(stored, content={**stored.content, entry: junk}))
    with pytest.raises(ValueError, match=f"damaged entry '{entry}'. It was left as it is"):
        open_checkpoint(path, SETTINGS).restore(State)
