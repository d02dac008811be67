"""What the studies share: their arguments, their tables, and the models of the tests."""

import argparse
import sys
import warnings
from pathlib import Path

import stationary as sn

sys.path.append(str(Path(__file__).parents[2] / "tests"))
import escapes
import networks
import walker_zoo
import zoo

__all__ = ["escapes", "header", "networks", "parse", "row", "walker_zoo", "zoo"]


def parse(module, doc, cases, seeds):
    """The chosen cases and the range of seeds."""
    parser = argparse.ArgumentParser(f"python -m bench.studies.{module}", description=doc)
    parser.add_argument("--cases", nargs="+", choices=cases, default=list(cases))
    parser.add_argument("--seeds", type=int, default=seeds)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sn.ConvergenceWarning)  # the tables show each status
    return arguments.cases, range(arguments.seeds)


def header(*titles):
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells):
    shown = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(shown)} |", flush=True)
