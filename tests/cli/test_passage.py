"""Passages and survivors from the command line."""

from pathlib import Path

import numpy as np
import pytest


def test_a_passage_is_reported_saved_and_drawn(cli):
    run = cli("passage schloegl --start 4 --target X>=92 --seed 0 -o p.npz --plot p.png --json")
    assert run.code == 0
    assert abs(run.json["time"] - 298.23) < 4 * run.json["time_error"] < 50
    assert Path("p.png").stat().st_size > 0
    assert cli("show p.npz --json --csv p.csv").json["time"] == run.json["time"]
    assert Path("p.csv").read_text().startswith("time,time_error\n")


def test_survivors_have_their_rate(cli):
    Path("walk.toml").write_text('[sde]\ndrift = "0"\nnoise = 1\ndt = 0.01\n')
    found = cli("solve walk.toml --inside abs(x)<1 -n 2048 --seed 0 --json").json
    assert abs(found["escape_rate"] - np.pi**2 / 8) < 4 * found["escape_rate_error"] < 0.2


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("passage schloegl", "--target"),
        ("passage schloegl --target X>=92 --start 100", "already in the target"),
        ("passage schloegl --target X>=92 --start four", "one number for each variable"),
        ("passage schloegl --target X>=92 --tol 10", "a part of the time"),
        ("continue schloegl k1 3 4 --observable escape_rate", "needs --inside"),
    ],
)
def test_bad_input_is_refused(cli, line, words):
    run = cli(line)
    assert run.code == 2
    assert words in run.err
