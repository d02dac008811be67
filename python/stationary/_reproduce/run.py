"""Runs experiments, and writes their figures and one table."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple
from pathlib import Path

from matplotlib.figure import Figure

from .._base import checks
from .._base.version import __version__
from .._plots import style
from .._storage import archive
from . import adam, differences, newton, pdes, raw_particles
from .experiment import Findings, Setup

EXPERIMENTS: Mapping[str, Callable[[Setup], Findings]] = {
    "adam-chemotaxis": adam.chemotaxis,
    "adam-traders": adam.traders,
    "adam-half-moon": adam.half_moon,
    "raw-particles": raw_particles.chemotaxis,
    "finite-differences": differences.ornstein_uhlenbeck,
    "pde-chemotaxis": pdes.chemotaxis,
    "pde-traders": pdes.traders,
    "icdf-bimodal": newton.bimodal,
    "icdf-chemotaxis": newton.chemotaxis,
    "icdf-traders": newton.traders,
    "cdf-half-moon": newton.grid,
    "polar-half-moon": newton.polar,
}
TABLE = "table.md"

_HEADINGS = ("Experiment", "Run", "The paper", "Here", "Distance to the exact answer")
_SIZES = {
    "quick": "Few particles and epochs, and long time steps: only a check that everything runs.",
    "default": "The paper's sizes, unless stated below.",
    "full": "The paper's sizes.",
}


def reproduce(names: Sequence[str], folder: Path, setup: Setup) -> str:
    """Run the experiments `names`, or else all, and return the table."""
    names = list(dict.fromkeys(checks.choice(name, "experiment", EXPERIMENTS) for name in names))
    names = names or list(EXPERIMENTS)
    folder.mkdir(parents=True, exist_ok=True)
    for file in (TABLE, *(f"{name}.png" for name in names)):
        archive.check_writable(folder / file, "--out")
    done: dict[str, Findings] = {}
    for name in names:
        started = time.perf_counter()
        done[name] = EXPERIMENTS[name](setup)
        _draw(done[name], folder / f"{name}.png")
        with archive.replacing(folder / TABLE) as table:  # each time, so an interruption keeps it
            table.write(f"{_table(done, setup)}\n".encode())
        seconds = time.perf_counter() - started
        print(f"{len(done)}/{len(names)} {name}: {seconds:.0f} s", file=sys.stderr, flush=True)
    return _table(done, setup)


def _draw(findings: Findings, path: Path) -> None:
    figure = Figure()
    for panel, ax in zip(findings.panels, style.panels(figure, len(findings.panels)), strict=True):
        panel(ax)
    figure.suptitle(findings.title)
    with archive.replacing(path) as file:
        figure.savefig(file, format="png", dpi=120)


def _table(done: Mapping[str, Findings], setup: Setup) -> str:
    rows = [_HEADINGS, ("---",) * len(_HEADINGS)]
    for name, findings in done.items():
        rows += [("" if k else name, *astuple(row)) for k, row in enumerate(findings.rows)]
    lines = [f"| {' | '.join(cells)} |" for cells in rows]
    lines += ["", f"stationary {__version__}, seed {setup.seed}. {_SIZES[setup.size]}"]
    cuts = [f"- {name}: {findings.cuts}." for name, findings in done.items() if findings.cuts]
    return "\n".join([*lines, "", *cuts] if cuts and setup.size == "default" else lines)
