"""The examples in the docstrings, the README and the manual run, and print what they say."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from matplotlib import pyplot

import pages
import stationary as sn
from escapes import diffusion_time

ROOT = Path(__file__).parent.parent
MODULES = [module.name for module in pkgutil.walk_packages(sn.__path__, "stationary.")]
DOCTESTS = [
    test
    for name in MODULES
    if not name.endswith("._core")
    for test in doctest.DocTestFinder().find(importlib.import_module(name))
    if test.examples
]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("test", DOCTESTS, ids=lambda test: test.name.rpartition(".")[2])
def test_docstring(test):
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed


def outline(page):
    """The first word of each line of output. The figures differ between processors."""
    outputs = re.findall(r"```text\n(.*?)```", page, re.S)
    return [re.findall(r"^ {0,2}([A-Za-z]+)(?=.*?\S  |.*:)", output, re.M) for output in outputs]


def run(name):
    page = (ROOT / name).read_text("utf-8")
    names, fresh = pages.run(page)
    assert outline(fresh) == outline(page), f"run: python tests/pages.py {name}"
    assert {value.converged for value in names.values() if isinstance(value, sn.Result)} == {True}
    return SimpleNamespace(**names)


def test_readme():
    assert run("README.md").flip.converged


def test_the_tutorial_finds_what_it_says():
    found = run("docs/tutorial.md")
    assert found.modes.stable
    folds = [event.value for event in found.branch.events]
    assert folds == pytest.approx([0.085, -0.085], abs=0.005)
    assert found.escape.converged
    field = 0.05 + 0.3 * found.person.params["crowd"]
    exact = diffusion_time(lambda x: x**4 / 4 - x**2 / 2 + field * x, 0.125, -1, 0.5, -2.5)
    assert found.escape.time.value == pytest.approx(exact, rel=0.25)


def test_the_page_on_agents_finds_its_exact_means():
    found = run("docs/agents.md")
    assert found.result.expect("assets").value == pytest.approx(4.043, abs=0.05)
    assert found.equilibrium.expect("assets").value == pytest.approx(4.793, abs=0.05)


def test_the_page_on_molecules_quotes_its_example_truly():
    page = (ROOT / "docs" / "molecules.md").read_text("utf-8")
    quotes = re.findall(r'title="(.*?)"\n(.*?)```', page, re.S)
    assert quotes
    assert all(quote in (ROOT / name).read_text("utf-8") for name, quote in quotes)


def test_the_architecture_page_names_real_files_and_quotes_them_truly():
    def lines(text):
        return "\n".join(map(str.strip, text.splitlines()))

    def located(name):
        return (ROOT if name.startswith("tests/") else Path(sn.__file__).parent) / name

    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    assert not [name for name in re.findall(r"`(\w+/\S+\.py)`", page) if not located(name).exists()]
    quotes = re.findall(r'title="(.*?)"\n(.*?)```', page, re.S)
    assert quotes
    for name, quote in quotes:
        for passage in quote.split("\n\n\n"):
            assert lines(passage) in lines(located(name).read_text("utf-8"))


def test_the_reference_has_every_public_name():
    listed = re.findall(r"::: stationary\S*\.(\w+)", (ROOT / "docs" / "api.md").read_text("utf-8"))
    assert set(sn.__all__) - set(listed) == {"__version__"}
