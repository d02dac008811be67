"""What makes two calls the same run, and what does not."""

import functools
import json
import runpy
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import stationary as sn
from stationary._models import callables
from stationary._storage import records
from stationary._storage.settings import Comparison, Start, compare, describe

pytestmark = pytest.mark.filterwarnings("ignore::stationary.ConvergenceWarning")
SAMPLE = np.random.default_rng(0).standard_normal((5000, 2))


def compared(old, new):
    return compare(json.loads(json.dumps(describe(old), allow_nan=False)), describe(new))


def changes(old, new):
    return compared({"it": old}, {"it": new}).changes


def test_a_new_option_at_its_default_changes_nothing(monkeypatch):
    old = describe({"method": sn.Adam(epochs=5)})
    assert old == {"method": "adam", "method.epochs": 5}
    monkeypatch.delitem(records.BY_NAME, "adam")

    @records.stored_as("adam", size="epochs")
    @dataclass
    class Renamed:
        size: int = 20
        damped: bool = False

    assert compare(old, describe({"method": Renamed(5), "keyword": None})) == Comparison()
    assert compare(old, describe({"method": Renamed(6, damped=True)})).changes == [
        "method.epochs was 5 and is now 6",
        "method.damped was not set and is now True",
    ]


@pytest.mark.parametrize("size", [1, 31, 5000])
def test_rounding_changes_nothing(size):
    start = SAMPLE[:size]
    noise = np.random.default_rng(1).uniform(-1, 1, start.shape)
    assert not changes(start, start * (1 + 1e-13 * noise))
    assert not changes(start, np.asfortranarray(start.astype(">f8")))


def test_only_a_start_may_lose_its_small_entries_to_cancellation():
    first, second = np.array([1, 1e-16]), np.array([1, 2e-16])
    assert not changes(Start(first), Start(second))
    assert changes(first, second)


@pytest.mark.parametrize(
    "other",
    [
        SAMPLE * (1 + 1e-7),
        SAMPLE + 1e-7,
        -SAMPLE,
        SAMPLE[:, ::-1],
        SAMPLE[:-1],
        SAMPLE + 1e-4 * (SAMPLE[2500, 1] == SAMPLE),
    ],
    ids=["scaled", "shifted", "mirrored", "columns swapped", "shorter", "one entry"],
)
def test_another_start_is_told_apart(other):
    assert changes(Start(SAMPLE), Start(other))


class Table:
    def __init__(self, size):
        self.size, self.owner = size, self


def test_each_value_equals_itself_and_no_other():
    def values():
        arrays = [[], [0.0], [np.inf], [-np.inf], [np.nan], [1e308] * 99, [1j], [1], [True], ["a"]]
        return [
            *(None, True, 1, 2**70, 2**70 + 1, 1e-300, 2e-300, np.inf, np.nan, 1j, "1", b"1"),
            *([], [1], {1}, [{"a": 1}], [{"a": 2}], Table(1), Table(2), np.sin, lambda: 0),
            *(sn.CDFGrid(), sn.PolarCDF(), [sn.CDFGrid()], [sn.CDFGrid(cells=9)]),
            *map(np.array, arrays),
        ]

    for i, old in enumerate(values()):
        for j, new in enumerate(values()):
            assert bool(changes({"p": old}, {"p": new})) == (i != j), (old, new)


def test_a_formula_is_known_up_to_the_rounding_of_its_constants(tmp_path):
    def run(drift, initial=stats.gamma(2.0)):  # noqa: B008
        options = {"n_particles": 200, "horizon": 0.1, "method": "simulate", "max_bursts": 2}
        model = sn.SDE(drift, 1, dt=0.05)
        return sn.solve(model, initial=initial, checkpoint=tmp_path / "run.ckpt", **options)

    seed = run("0.3 - x").seed
    assert run("0.1 * 3 - x", stats.gamma(2 + 1e-14)).seed == seed
    with pytest.raises(ValueError, match=r"model\.constants"):
        run("0.30001 - x")
    with pytest.raises(ValueError, match=r"model\.formulas differs"):
        run("0.3 - sin(x)")
    with pytest.raises(ValueError, match="other settings: initial differs"):
        run("0.3 - x", stats.gamma(2.001))


def under_another_python(step):
    return {**step, "code": replace(step["code"], python="other", bytecode="other")}


def test_under_another_python_a_function_is_known_by_its_source(tmp_path):
    def step(name, body):
        (tmp_path / name).write_text(f"def step(u, horizon):\n    {body}\n")
        return callables.describe(runpy.run_path(tmp_path / name)["step"])

    old = under_another_python(step("a.py", "return u / 2"))
    assert compared(old, step("b.py", "return (u/2)  # halved")) == Comparison()
    assert compared(old, step("c.py", "return u / 3")).changes == ["code differs"]


def test_without_its_source_a_function_goes_unchecked_but_not_its_numbers():
    def step(centre):
        return callables.describe(eval("lambda u, horizon: u + centre", {"centre": centre}))

    found = compared(under_another_python(step(1)), step(2))
    assert found.changes == ["reads.centre was 1 and is now 2"]
    assert "no source file" in found.unchecked[0]


def test_the_digest_of_a_source_is_the_same_under_every_python():
    def step(x, horizon, /, *, scale: float = 0.0):
        print(f"{x!r:>{horizon}} é", "", None)
        return [scale * y for y in x[1:] if y]

    assert callables.describe(functools.partial(step, scale=1))["code"].source == "f585368db1f1"
