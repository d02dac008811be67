"""Run the paper's experiments, and write their figures and one table."""

import argparse

from ..._base import checks
from ..._base.team import Team
from ..._storage import archive
from ..inputs import number
from ..report import Report


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="the experiments to run; default: all")
    add("--list", action="store_true", help="show the experiments")
    add("-o", "--out", metavar="DIR", help="the folder for NAME.png and table.md")
    add("--seed", type=number, default=0, metavar="N", help="default: 0")
    size = parser.add_mutually_exclusive_group().add_argument
    for name, about in (("quick", "tiny sizes, as a check"), ("full", "the paper's sizes: hours")):
        size(f"--{name}", dest="size", action="store_const", const=name, help=about)
    parser.set_defaults(size="default")


def run(args: argparse.Namespace, team: Team) -> Report:
    # Imported here, so that other commands do not wait for Matplotlib.
    from ..._reproduce.experiment import Setup
    from ..._reproduce.run import EXPERIMENTS, reproduce

    if args.list:
        return Report("\n".join(f"{name:<20}{each.__doc__}" for name, each in EXPERIMENTS.items()))
    if args.out is None:
        raise ValueError("--out is required: name a folder for the figures and the table")
    setup = Setup(args.size, checks.count(args.seed, "--seed", minimum=0))
    return Report(reproduce(args.names, archive.as_path(args.out, "--out"), setup))
