"""The examples in the docstrings and in the README run, and print what they say."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest
from matplotlib import pyplot

import stationary as sn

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


def test_readme():
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S):
        exec(block, names)
    assert {value.converged for value in names.values() if isinstance(value, sn.Result)} == {True}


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
