import sys
from types import SimpleNamespace

import pytest

from stationary._base import progress
from stationary._base.progress import Progress


@pytest.fixture
def outputs(monkeypatch):
    """A stand-in for a Jupyter kernel. Each output of the cell is a list of all that it showed."""
    outputs = []

    def display(content, *, raw, display_id):
        outputs.append(shown := [content["text/plain"]])
        return SimpleNamespace(update=lambda content, raw: shown.append(content["text/plain"]))

    ipython = SimpleNamespace(
        get_ipython=lambda: SimpleNamespace(kernel=None), display=SimpleNamespace(display=display)
    )
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setattr(progress, "_NOTEBOOK_INTERVAL", 0)
    return outputs


def run(wanted):
    bar = Progress(wanted, "model")
    bar.say("checking")
    bar.burst()
    bar.burst()
    bar.close()


def test_a_notebook_has_one_line_that_is_cleared_at_the_end(outputs, capsys):
    run(True)
    (shown,) = outputs
    assert any("model: 2 bursts" in line and "checking" in line for line in shown)
    assert shown[-1] == ""
    assert capsys.readouterr().err == ""


def test_a_notebook_shows_nothing_if_asked(outputs, capsys):
    run(False)
    assert (outputs, capsys.readouterr().err) == ([], "")


def test_ipython_without_a_kernel_is_no_notebook(outputs, capsys):
    sys.modules["IPython"].get_ipython = lambda: None
    run(True)
    assert (outputs, capsys.readouterr().err) == ([], "model: checking\n")
