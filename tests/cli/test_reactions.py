from pathlib import Path

import pytest

import stationary as sn
from sbml_files import decay
from stationary._files.model_file import read_model_file


@pytest.fixture(autouse=True)
def _files(cli):
    Path("files").mkdir()
    text = decay("k * X", 'initialConcentration="1"', amount=False, params={"k": 1})
    Path("files/decay.xml").write_text(text)


def test_an_sbml_file_is_solved_in_its_volume(cli):
    assert cli("solve files/decay.xml --volume 3 -p k=2 --seed 0 -o x.npz").code == 0
    assert sn.load("x.npz").expect("X").value == pytest.approx(6, abs=0.2)


def test_the_template_is_a_network_that_solves(cli):
    assert cli("init --reactions").code == 0
    run = cli("solve model.toml --seed 0")
    assert (run.code, "mean of M, P" in run.out) == (0, True)


def test_a_model_file_may_name_an_sbml_file_beside_it():
    path = Path("files/model.toml")
    path.write_text('[reactions]\nsbml = "decay.xml"\nvolume = 5\n[params]\nk = 7')
    model = read_model_file(path).model
    assert (model.species["X"], model.params["k"]) == (5, 7)


@pytest.mark.parametrize(
    ("line", "table", "message"),
    [
        ("files/decay.xml", "", "--volume"),
        ("files/decay.xml --volume 0", "", "volume must be positive"),
        ("missing.xml", "", "missing.xml: No such file"),
        ("schloegl --volume 2", "", "only to an SBML file"),
        ("m.toml", "species = { X = 0 }", "[reactions] needs reactions"),
        ("m.toml", "volume = 2\nspecies = { X = 0 }", "either reactions and species, or sbml"),
        ("m.toml", 'species = { X = 0 }\nreactions = [["-> Y", 1]]', "m.toml: the reaction '-> Y'"),
    ],
)
def test_bad_input(cli, line, table, message):
    Path("m.toml").write_text(f"[reactions]\n{table}")
    run = cli(f"solve {line}")
    assert run.code == 2
    assert message in run.err
