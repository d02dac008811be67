from pathlib import Path

import numpy as np
import pytest

import stationary as sn

pytestmark = pytest.mark.filterwarnings("default:continue does not use")
MODEL = """\
[sde]
drift = "centre - x"
noise = 1
dt = 0.02
[params]
centre = 0
[solve]
horizon = 1
tol = 0.1
"""


@pytest.fixture(autouse=True)
def _model(cli):
    Path("m.toml").write_text(MODEL)


def test_a_model_file_over_a_negative_span(cli):
    run = cli("continue m.toml centre -1e-1 -1 -n 2000 --seed 0 --csv a.csv --json")
    assert (run.code, run.json["complete"], run.json["events"]) == (0, True, [])
    assert "warning: continue does not use tol" in run.err
    table = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert table["centre"][[0, -1]] == pytest.approx([-0.1, -1])
    np.testing.assert_allclose(table["mean_x"], table["centre"], atol=0.05)


def test_a_fold_is_reported_saved_and_drawn(cli):
    Path("fold.py").write_text(
        "import stationary as sn\n"
        "m = sn.Timestepper(lambda u, h, a: u + h * (a - u * u), params={'a': 1})"
    )
    Path("u.txt").write_text("1.0")
    run = cli("continue fold.py:m a 1 -1 --initial u.txt --horizon 0.1 -o a.npz --plot a.svg")
    assert (run.code, run.out) == (0, f"{sn.load('a.npz')}\n")
    (fold,) = cli("show a.npz --json").json["events"]
    assert (fold["kind"], fold["value"]) == ("fold", pytest.approx(0, abs=1e-3))
    assert "fold at" in Path("a.svg").read_text()


def test_a_branch_without_a_point_is_still_written(cli):
    run = cli("continue bimodal sigma 1 2 --max-bursts 1 -n 2000 -o a.npz --csv a.csv --plot a.svg")
    assert (run.code, len(sn.load("a.npz").values)) == (1, 0)
    assert "warning" not in run.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("center 0 1", "did you mean 'centre'"),
        ("centre 0", "required: END"),
        ("centre 1 1", "two different numbers"),
        ("centre 0 nan", "span"),
        ("centre 0 1 --observable order", "periodic"),
        ("centre 0 1 --observable shared", "ensemble-level"),
        ("centre 0 1 -o no/a.npz", "cannot write --out"),
    ],
)
def test_a_mistake_is_named(cli, line, words):
    run = cli(f"continue m.toml {line}")
    assert (run.code, run.out) == (2, "")
    assert words in run.err
