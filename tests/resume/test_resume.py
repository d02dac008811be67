import contextlib
import functools
import json
import signal
from pathlib import Path

import numpy as np
import pytest

import stationary as sn
from processes import python
from resume import mortal

pytestmark = pytest.mark.filterwarnings("ignore::stationary.ConvergenceWarning")
solve = functools.partial(sn.solve, n_particles=2000, horizon=1.0)

RUNS = {
    "newton": functools.partial(solve, mortal.line),
    "newton, all chosen": functools.partial(sn.solve, mortal.line, tol=0.02),
    "newton, shared state": functools.partial(solve, mortal.coupled),
    "newton, in a plane": functools.partial(solve, mortal.plane, n_particles=8000),
    "newton, in position": functools.partial(
        solve, mortal.line, method=sn.Newton(step_in_mass=False, iterations=2, krylov_size=4)
    ),
    "adam": functools.partial(solve, mortal.line, method=sn.Adam(epochs=20, runs=2)),
    "euler-ot": functools.partial(solve, mortal.line, method="euler-ot"),
    "simulate": functools.partial(solve, mortal.coupled, method="simulate", horizon=None),
    "continuation": functools.partial(
        sn.continuation, mortal.coupled, "centre", (0, 1), n_particles=2000, horizon=1.0
    ),
    "continuation, with a fold": functools.partial(
        sn.continuation, mortal.folding, "centre", (1, -1), initial=[1.0]
    ),
    "timestepper": functools.partial(sn.solve, mortal.flow, initial=[3.0, 0.0, -1.0]),
}


def contents(path):
    """Everything in a saved file, bit for bit, but for the time taken."""
    with np.load(path) as file:
        header = json.loads(file["header"].item(), object_hook=lambda d: {**d, "seconds": None})
        return header, {name: file[name].tobytes() for name in file if name != "header"}


@pytest.mark.parametrize("name", RUNS)
def test_crashes_change_nothing(name, tmp_path, monkeypatch):
    run = functools.partial(RUNS[name], seed=3)
    mortal.bursts = 0
    sn.save(run(), tmp_path / "whole.npz")
    total = mortal.bursts
    run = functools.partial(run, checkpoint=tmp_path / "run.ckpt")
    for fatal in (1, 2, total // 3, total - 1, 0):
        mortal.bursts = 0
        monkeypatch.setattr(mortal, "fatal_burst", fatal)
        with contextlib.suppress(ZeroDivisionError):
            sn.save(run(), tmp_path / "resumed.npz")
            break
    assert 0 < mortal.bursts < total
    monkeypatch.undo()
    assert contents(tmp_path / "resumed.npz") == contents(tmp_path / "whole.npz")
    sn.save(run(), tmp_path / "again.npz")
    assert contents(tmp_path / "again.npz") == contents(tmp_path / "whole.npz")


@pytest.mark.parametrize("name", RUNS)
def test_a_spent_budget_goes_on_and_a_finished_run_takes_no_burst(name, tmp_path):
    whole = RUNS[name](seed=3)
    sn.save(whole, tmp_path / "whole.npz")
    run = functools.partial(RUNS[name], seed=3, checkpoint=tmp_path / "run.ckpt")
    for budget in (1, whole.cost.bursts // 2, whole.cost.bursts - 1):
        cut = run(max_bursts=budget)  # in the check of its answer, a grid only warns
        assert cut.status == "budget-spent" or "The bursts ran out" in cut.message
    run()
    mortal.bursts = 0
    sn.save(run(), tmp_path / "again.npz")
    assert mortal.bursts == 0
    assert contents(tmp_path / "again.npz") == contents(tmp_path / "whole.npz")


def test_the_same_command_goes_on_after_each_signal(tmp_path, monkeypatch):
    command = ["-m", "stationary", "solve", f"{Path(mortal.__file__)}:line", "--out", "a.npz"]
    command += ["-n", "2000", "--horizon", "1", "--checkpoint", "run.ckpt"]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FATAL_BURST", "2")
    for number, code in ((signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)):
        monkeypatch.setenv("FATAL_SIGNAL", number.name)
        done = python(*command)
        assert done.returncode == code
        assert "Traceback" not in done.stderr
    monkeypatch.delenv("FATAL_BURST")
    before = Path("run.ckpt").read_bytes()
    assert "params.centre was 1 and is now 2" in python(*command, "-p", "centre=2").stderr
    assert Path("run.ckpt").read_bytes() == before
    python(*command, check=True)
    sn.save(solve(mortal.line, seed=sn.load("a.npz").seed), "whole.npz")
    assert contents("a.npz") == contents("whole.npz")


def bound_by_closure(centre):
    calls = 0

    def step(u, horizon):
        nonlocal calls
        calls += 1
        return (u + centre) / 2

    return step


@pytest.mark.parametrize(
    "bind",
    [
        bound_by_closure,
        lambda value: lambda u, horizon, centre=value: (u + centre) / 2,
        lambda value: functools.partial(lambda u, horizon, centre: (u + centre) / 2, centre=value),
        lambda value: eval("lambda u, horizon: (u + centre) / 2", {"centre": value}),
    ],
    ids=["closure", "default", "partial", "global"],
)
def test_a_number_outside_params_counts_as_a_setting(bind, tmp_path):
    run = functools.partial(sn.solve, initial=[0.0], horizon=1.0, checkpoint=tmp_path / "run.ckpt")
    model = sn.Timestepper(bind(1.0))
    assert run(model).state == run(model).state == pytest.approx(1)
    with pytest.raises(ValueError, match="other settings: model"):
        run(sn.Timestepper(bind(2.0)))
