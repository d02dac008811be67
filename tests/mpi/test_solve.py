import json
from pathlib import Path

import pytest

import stationary as sn
from processes import needs_mpi, python

pytestmark = needs_mpi
SCRIPT = Path(__file__).with_name("solve_script.py")
SOLVES = ("sde", "quantiles", "mean field", "all chosen", "idle rank", "traders", "plane")
FRAGILE = """\
import os, signal
from mpi4py import MPI
import stationary as sn

def step(x, horizon, rng, *, how):
    if MPI.COMM_WORLD.rank == 1:
        if how == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        raise KeyError("mine")
    return x / 2 + rng.standard_normal(len(x))

model = sn.Simulator(step, bounds=(-9, 9), independent=True, params={"how": "raise"})
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """``seen[ranks][rank][case]``."""
    folder = tmp_path_factory.mktemp("mpi")
    runs = {ranks: python(SCRIPT, folder / f"{ranks}.ckpt", ranks=ranks) for ranks in (1, 2, 3)}
    assert [run.stderr for run in runs.values() if run.returncode] == []
    return {ranks: json.loads(run.stdout) for ranks, run in runs.items()}


@pytest.mark.parametrize(
    "case", [*SOLVES, "walkers", "reactions", "passage", "spectrum", "continuation"]
)
def test_the_rank_count_changes_only_rounding(seen, case):
    alone = seen[1][0][case]
    assert isinstance(alone, list)
    for ranks in (2, 3):
        assert [rank[case] for rank in seen[ranks]] == [seen[ranks][0][case]] * ranks
        assert seen[ranks][0][case] == pytest.approx(alone, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_a_black_box_gets_only_its_share(seen, ranks):
    for rank in seen[ranks]:
        assert rank["black box"][:2] == pytest.approx([1, 1], abs=0.06)
        assert rank["largest burst"] == 12288 // ranks
        assert rank["no seed"] == seen[ranks][0]["no seed"]


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_all_ranks_hand_over_to_walkers_together(seen, ranks):
    message, idle, error = first = seen[ranks][0]["hand-over"]
    assert [rank["hand-over"] for rank in seen[ranks]] == [first] * ranks
    assert "Walkers took over" in message
    assert abs(idle - 0.5) < 4 * error < 0.03


def test_every_rank_resumes(seen):
    assert all(rank["resumed"] == rank["mean field"] for rank in seen[3])


def test_what_cannot_be_split_is_refused(seen):
    for rank in seen[2]:
        assert all(text.startswith("ValueError") and "MPI" in text for text in rank["refused"])


def test_an_error_on_one_rank_reaches_all(seen):
    told = "RankFailed: rank 2 failed with KeyError: 'mine'"
    assert [rank["failure"] for rank in seen[3]] == [told, told, "KeyError: 'mine'"]


def command(line, folder):
    return python("-m", "stationary", *line.split(), "--mpi", ranks=2, cwd=folder)


def test_only_one_rank_prints(tmp_path):
    done = command("solve bimodal -n 4000 --seed 0 --json -o a.npz", tmp_path)
    assert done.returncode == 0
    assert json.loads(done.stdout)["mean"] == sn.load(tmp_path / "a.npz").expect(lambda x: x).value
    assert len(done.stderr.splitlines()) == len(sn.load(tmp_path / "a.npz").history)


def test_a_mistake_is_told_once(tmp_path):
    done = command("solve bimodal -o no/a.npz", tmp_path)
    assert (done.returncode, done.stderr.count("cannot write --out")) == (2, 1)


def test_one_failing_rank_ends_the_command(tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    done = command("solve fragile.py:model -n 4000 --horizon 1", tmp_path)
    assert (done.returncode, done.stderr.count("rank 1 failed with KeyError")) == (3, 1)
    assert command("solve fragile.py:model -n 4000 --horizon 1 -p how=kill", tmp_path).returncode


def test_ranks_that_were_started_unconnected_are_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    done = python("-m", "stationary", "solve", "bimodal", "--mpi", "--checkpoint", tmp_path / "c")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "started 4 tasks" in done.stderr


def test_a_program_that_is_linked_with_mpi_is_a_world_of_its_own():
    program = "from mpi4py import MPI; print(MPI.COMM_WORLD.size + 0.5)"
    script = (
        "import sys, stationary as sn; from mpi4py import MPI; "
        f"print(sn.Program([sys.executable, '-c', {program!r}, '{{horizon}}']).advance([0], 1))"
    )
    assert python("-c", script, ranks=2).stdout.count("[1.5]") == 2
