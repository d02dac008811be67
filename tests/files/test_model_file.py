import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stationary as sn
from stationary._files.model_file import MAX_BYTES, read_model_file

SDE = """\
# Größe
[sde]
drift = "-k * x"
noise = 1
bounds = [-inf, 4]
[params]
k = 2.0
[initial]
mean = 1
std = 0.5
[solve]
horizon = 0.25
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "model.toml"

    def write_and_read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_model_file(path)

    return write_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_as_editors_save_it(read, encoding, line_end):
    problem = read(SDE.replace("\n", line_end).encode(encoding))
    assert problem.model.params == {"k": 2.0}
    assert problem.model._domain.upper.tolist() == [4]
    assert problem.settings["horizon"] == 0.25
    assert problem.settings["initial"][0].ppf(0.975) == pytest.approx(1.98, abs=0.01)


def test_a_method_with_options(read):
    method = read(SDE + '[solve.method]\nname = "adam"\nepochs = 7').settings["method"]
    assert (type(method).__name__, method.epochs) == ("Adam", 7)


def test_a_representation_with_options(read):
    problem = read(SDE + 'representation = {name = "quantiles", knots = 20}')
    assert problem.settings["representation"] == sn.Quantiles(knots=20)


def test_walkers_from_a_point(read):
    text = SDE.replace("mean = 1\nstd = 0.5", "point = 2")
    problem = read(text + 'representation = {name = "walkers", coordinates = ["k*x"], cells = 9}')
    assert problem.settings["representation"] == sn.Walkers(coordinates=["k*x"], cells=9)
    assert problem.settings["initial"] == [2]


def test_paths_start_at_the_model_file(tmp_path):
    folder = tmp_path / "odd {name}"
    folder.mkdir()
    (folder / "shift.py").write_text("import sys\nfor x in sys.stdin: print(float(x) + 2)")
    command = json.dumps([sys.executable, "./shift.py", "{horizon}"])
    (folder / "m.toml").write_text(f'[program]\ncommand = {command}\n[initial]\nfile = "x.csv"')
    problem = read_model_file(Path(os.path.relpath(folder / "m.toml")))
    np.testing.assert_array_equal(problem.model.advance([1, 2], 1), [3, 4])
    assert problem.settings["initial"].resolve() == folder / "x.csv"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("drift", "drfit", r"unknown key 'drfit' in \[sde\]; did you mean 'drift'"),
        ("[params]", "[parameters]", "did you mean 'params'"),
        ("noise = 1", "", r"\[sde\] needs noise"),
        ("noise = 1", "noise = 1\nseed = 1", r"it belongs in \[solve\]"),
        ("[sde]", "[[sde]]", "must be a table"),
        ('"-k * x"', "-k * x", "line 3.*straight quotes"),
        ('"-k * x"', '"-kk * x"', "did you mean 'k'"),
        ("0.25", "0,25", "line 12"),
        ("noise = ", "noise =\xa0", "line 4.*invisible character U.00A0"),
        ("0.25", '"long"', "horizon must be a number"),
        ("horizon = 0.25", 'method = "adma"', "did you mean 'adam'"),
        ("horizon = 0.25", 'method = {name = "adam", epoch = 3}', "did you mean 'epochs'"),
        ("horizon = 0.25", 'coordinates = "x"', 'representation = { name = "walkers", coord'),
        ("horizon = 0.25", 'representation = {name="walkers", coordinates="xx"}', "mean 'x'"),
        ("horizon = 0.25", 'representation = {name="walkers", coordinates=[1]}', "formulas"),
        ("std = 0.5", "std = 0", "std in .* must be positive"),
        ("std = 0.5", "", "mean and std"),
        ("mean = 1", "mean = [1, 2]", "one per variable"),
        ("k = 2.0", "k = " + "[" * 5000, "nested too deeply"),
        ("Größe", "x" * MAX_BYTES, "limit of 1 MiB"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_are_named(read, old, new, words):
    with pytest.raises(ValueError, match=f"model.toml: .*{words}"):
        read(SDE.replace(old, new))


def test_a_huge_dim_is_refused_before_it_is_allocated(read):
    command = json.dumps([sys.executable, "{horizon}"])
    with pytest.raises(ValueError, match="dim must be at most"):
        read(f"[program]\ncommand = {command}\ndim = 1e10")


def ends_well(read, content):
    try:
        return bool(read(content).model._variables)
    except ValueError as error:
        return "model.toml: " in str(error)


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


WORDS = st.sampled_from(["x", "y", "k", "name", "adam", "periodic", "{horizon}", "~?", "", "-x"])
VALUES = st.recursive(
    WORDS | st.text(max_size=5) | st.integers() | st.floats() | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=6,
)
KEYS = {
    "sde": ["drift", "noise", "variables", "bounds", "boundary", "dt"],
    "program": ["command", "dim", "bounds", "independent", "format", "processes", "timeout"],
    "params": ["k", "x", "self", ""],
    "initial": ["file", "point", "mean", "std", "low", "high"],
    "solve": ["method", "representation", "horizon", "n_particles", "seed"],
}
VALID = {
    "sde": {"drift": "-x", "noise": 1},
    "program": {"command": [sys.executable, "{horizon}"]},
    "initial": {"mean": 0, "std": 1},
}


@settings(deadline=None, derandomize=True)
@given(st.data())
def test_any_value_under_any_key_gives_a_model_or_a_clear_error(read, data):
    table = data.draw(st.sampled_from(list(KEYS)))
    changes = data.draw(
        st.dictionaries(st.sampled_from(KEYS[table]), VALUES, min_size=1, max_size=2)
    )
    document = {} if table == "program" else {"sde": VALID["sde"]}
    document[table] = (
        changes if {"file", "point"} & changes.keys() else VALID.get(table, {}) | changes
    )
    assert ends_well(read, "\n".join(f"{key} = {toml(value)}" for key, value in document.items()))


@settings(deadline=None, derandomize=True)
@given(
    st.integers(0, len(SDE)), st.integers(0, 9), st.binary(max_size=4) | st.text().map(str.encode)
)
def test_any_edit_gives_a_model_or_a_clear_error(read, start, length, insert):
    assert ends_well(read, SDE.encode()[:start] + insert + SDE.encode()[start + length :])


PERIODS = """\
[program]
command = [{python}, "-c", "import sys; print(int(sys.argv[1]), 0)", "{{horizon}}"]
variables = ["periods", "income"]
dt = 1
[solve]
horizon = {horizon}
"""


def test_a_program_names_its_variables_and_counts_whole_periods(read):
    model = read(PERIODS.format(python=json.dumps(sys.executable), horizon=3)).model
    assert "variables=('periods', 'income')" in repr(model)
    assert model.advance([[0, 0]], 3.0).tolist() == [[3, 0]]


def test_a_horizon_that_cuts_a_step_names_the_file(read):
    with pytest.raises(ValueError, match=r"model\.toml: horizon=0\.5 is not a whole multiple"):
        read(PERIODS.format(python='"python"', horizon=0.5))
