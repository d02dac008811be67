import shutil
from pathlib import Path

import numpy as np
import pytest

import stationary as sn
from stationary._cli import inputs
from stationary._cli.main import build_parser

MODEL = """\
[sde]
variables = ["x", "a", "b", "c", "d"]
drift = ["centre - x", "4 * (x - a)", "-4 * b", "-4 * c", "0"]
noise = [1, 1, 1, 1, 0]
dt = 0.02
[params]
centre = 2.0
[initial]
point = [0, 0, 0, 0, 7]
"""
CHOSEN = '[solve]\nrepresentation = { name = "walkers", coordinates = "a", cells = 12 }'


@pytest.fixture(autouse=True)
def _models(cli):
    Path("many.toml").write_text(MODEL)
    Path("chosen.toml").write_text(MODEL + CHOSEN)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("many.toml", None),
        ("bimodal --representation walkers", sn.Walkers()),
        ("bimodal --coordinates x", sn.Walkers(coordinates=["x"])),
        ("bimodal --cells 30", sn.CDFGrid(cells=30)),
        ("many.toml --cells 30", sn.Walkers(cells=30)),
        ("chosen.toml --cells 30", sn.Walkers(coordinates="a", cells=30)),
        (
            "chosen.toml --coordinates max(x,a) --coordinates b",
            sn.Walkers(coordinates=["max(x,a)", "b"], cells=12),
        ),
    ],
)
def test_options_choose_the_representation(line, expected):
    args = build_parser(["solve"]).parse_args(["solve", *line.split()])
    assert inputs.read(args)[1].get("representation") == expected


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("many.toml --coordinates xx", "did you mean 'x'"),
        ("many.toml --cells 0.5", "cells must be a whole number"),
        ("many.toml --representation cdf-grid", "at most 3 variables"),
        ("bimodal --representation cdf-grid --coordinates x", "are for walkers"),
        ("bimodal --representation quantiles --cells 9", "does not apply to quantiles"),
        ("traders_pde --cells 9", "Timestepper"),
    ],
)
def test_mistakes_are_bad_input(cli, line, cause):
    run = cli(f"solve {line}")
    assert run.code == 2
    assert cause in run.err


def test_from_a_model_file_to_every_output(cli):
    run = cli("solve many.toml -n 1024 --seed 0 -o a.npz --plot a.png --csv a.csv --samples s.csv")
    result = sn.load("a.npz")
    assert (run.code, run.out) == (0, f"{result}\n")
    assert "x" in result.settings["coordinates"]
    assert f"slow coordinates  {result.settings['coordinates']}" in run.out
    assert "states down to a probability of" in run.out
    variance = result.expect("(x - centre)**2")
    assert variance.value == pytest.approx(1 / (2 - 0.02), abs=4 * variance.error)
    assert result.distribution.marginal("x").quantile(0.5) == pytest.approx(2, abs=0.1)
    assert result.distribution.marginal("d").pdf(7) == 1
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "\nd,7.0,1.0," in Path("a.csv").read_text()
    summary = cli("show a.npz --json").json
    assert (np.abs(np.subtract(summary["mean"], [2, 2, 0, 0, 7])) <= 0.1).all()
    assert summary["settings"]["explored"] < 1e-6
    for start in ("a.npz", "s.csv"):
        again = cli(f"solve many.toml -n 1024 --seed 1 --max-bursts 30 --initial {start} --json")
        assert again.json["mean"] == pytest.approx(summary["mean"], abs=0.2)


def test_a_run_cut_short_still_writes_everything(cli):
    run = cli("solve many.toml -q --max-bursts 1 -o a.npz --plot a.png --csv a.csv")
    assert (run.code, run.err) == (1, "")
    assert sn.load("a.npz").expect("x").error == np.inf


@pytest.mark.skipif(not shutil.which("awk"), reason="needs awk")
def test_a_program_of_five_variables(cli):
    Path("counts.awk").write_text(
        "BEGIN { srand(seed % 2^31); kept = exp(-h) }\n"
        "{ for (i = 1; i <= NF; i++) if (rand() > kept) $i = rand() < i / 6; print }"
    )
    Path("program.toml").write_text(
        "[program]\ndim = 5\nindependent = true\n"
        'command = ["awk", "-v", "h={horizon}", "-v", "seed={seed}", "-f", "./counts.awk"]\n'
        "[initial]\npoint = 0"
    )
    cli("solve program.toml -n 1024 --horizon 1 --max-bursts 60 --seed 0 -o a.npz")
    found = sn.load("a.npz").distribution
    assert found.mean() == pytest.approx(np.arange(1, 6) / 6, abs=0.05)
    assert found.marginal("x0 * x4").pdf([1, 0.5]) == pytest.approx([5 / 36, 0], abs=0.04)
