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


def test_the_reference_has_every_public_name():
    listed = re.findall(r"::: stationary\S*\.(\w+)", (ROOT / "docs" / "api.md").read_text("utf-8"))
    assert set(sn.__all__) - set(listed) == {"__version__"}
