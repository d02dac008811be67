from pathlib import Path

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
