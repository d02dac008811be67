"""CI also runs ``stationary reproduce --quick`` as a whole."""

import re

import numpy as np
import pytest

from stationary._cli.main import main
from stationary._reproduce import differences, newton, raw_particles
from stationary._reproduce.experiment import Setup
from stationary._reproduce.run import EXPERIMENTS

QUICK = Setup("quick", 0)


def distances(findings):
    return {row.run: float(re.search(r"W2 (\S+)", row.distance)[1]) for row in findings.rows}


def test_the_command_writes_figures_and_one_table(tmp_path, capsys):
    folder, names = tmp_path / "new" / "folder", ["pde-traders", "pde-chemotaxis"]
    assert main(["reproduce", *names, names[0], "--quick", "--out", str(folder)]) == 0
    table = (folder / "table.md").read_text(encoding="utf-8")
    assert capsys.readouterr().out == table
    assert {path.name for path in folder.iterdir()} == {"table.md", *(f"{n}.png" for n in names)}
    assert all((folder / f"{name}.png").read_bytes().startswith(b"\x89PNG") for name in names)
    errors = [float(error) for error in re.findall(r"L1 (\S+)", table)]
    assert len(errors) == 2
    assert max(errors) < 2e-3


def test_the_list_describes_every_experiment(capsys):
    assert main(["reproduce", "--list"]) == 0
    lines = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines()]
    assert [name for name, about in lines if about.endswith(".")] == list(EXPERIMENTS)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["adam-trader", "--out", "new"], "did you mean 'adam-traders'"),
        (["pde-traders"], "--out is required"),
        (["--out", "file"], "file: File exists"),
        (["--quick", "--full", "--out", "new"], "not allowed with"),
        (["--seed", "-1", "--out", "new"], "--seed"),
    ],
)
def test_bad_input_is_refused_before_any_work(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert main(["reproduce", *words]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_the_printed_lift_alone_is_worse_than_the_default_solver():
    found = distances(newton.chemotaxis(QUICK))
    assert found["exact quantiles, printed lift"] == pytest.approx(0.45, abs=0.025)
    assert found["default"] < 0.05 < found["printed recipe"]


def test_newton_on_raw_particles_gets_nowhere():
    found = distances(raw_particles.chemotaxis(QUICK))
    assert found["printed recipe"] > 0.8 * found["the start"]


def test_only_common_noise_bounds_the_error_of_small_differences():
    fresh, common = (differences.errors_by_step(10_000, each, 2, 0) for each in (False, True))
    small = differences.STEPS < 0.01
    assert np.ptp(np.log(fresh * differences.STEPS)[small]) < 1
    assert common.max() < 2
    assert common.min() < fresh.min() < 0.25
