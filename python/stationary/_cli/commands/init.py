"""Write a commented model file to start from."""

import argparse
import shlex

from ..._base.team import Team
from ..._storage import archive
from ..report import Report

_SDE = """\
# A model for stationary: dX = drift dt + noise dW, in Ito's sense.

[sde]
# Formulas use the variables, the parameters, functions such as exp, tanh and where, and
# mean(...), the average over all particles. With several variables, give a list of each.
variables = ["x"]
drift = "x - x**3 - theta * (x - mean(x))"
noise = "sigma"
bounds = [-3, 3]        # optional; an end may be inf; or one pair per variable
boundary = "reflect"    # or "periodic"
dt = "auto"             # or a number: the step of the Euler-Maruyama scheme

[params]                # change one with -p sigma=0.7
theta = 1.0
sigma = 0.8
"""

_PROGRAM = """\
# A model for stationary: your own program, run once per burst.

[program]
# It reads the particles from {input}, simulates for a time {horizon}, and writes them to
# {output}. {seed} and the parameters are filled in too. No shell is involved.
# A word that starts with ./ or ../ is a path from this file's directory.
command = ["./simulate", "{input}", "{output}", "{horizon}", "{seed}", "{rate}"]
variables = ["x"]       # their names, in the order of the columns
# dt = 0.01             # the program's own step; every horizon is then a whole multiple of it
format = "text"         # one particle a line; or "npy"
bounds = [-inf, inf]    # or one pair per variable
independent = false     # true promises that the particles do not interact
# processes = 4         # independent particles can be split over processes
# timeout = 600         # seconds per run

[params]                # change one with -p rate=3
rate = 2.0
"""

_REACTIONS = """\
# A model for stationary: reactions between whole numbers of molecules.

[reactions]
species = { M = 0, P = 0 }  # the starting counts, in the order of the columns
# Each is an equation and its whole propensity: the events per unit of time. It must be zero
# when a reactant runs out, so "2 P -> D" goes with a formula such as "c * P * (P - 1)".
reactions = [
  ["-> M", "k / (1 + (P / K)**2)"],
  ["M ->", "M"],
  ["M -> M + P", "b * M"],
  ["P ->", "0.2 * P"],
]
# Or, instead of species and reactions:
# sbml = "model.xml"    # a path from this file's directory
# volume = 100          # if it is in concentrations: the molecules at a concentration of 1

[params]                # change one with -p k=8
k = 5.0
K = 20.0
b = 4.0

[solve]                 # all optional; the command line overrides them
# representation = { name = "walkers", coordinates = ["P"] }  # to name what changes slowly
# tol = 0.1             # the wanted Wasserstein error, in molecules
# max_bursts = 1000
# seed = 0
"""

_COMMON = """
[initial]               # optional: mean and std, or low and high, or file = "particles.csv"
mean = 0.5
std = 0.3

[solve]                 # all optional; the command line overrides them
horizon = 0.5           # the length of one burst; leave it out to have it chosen
# method = "newton"     # or "adam", "euler-ot", "simulate"
# representation = "walkers"  # the default past three variables; to name what changes slowly:
# representation = { name = "walkers", coordinates = ["x"] }
# n_particles = 100000
# tol = 0.01            # the wanted Wasserstein error, in the units of x
# max_bursts = 100
# seed = 0
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", default="model.toml", metavar="FILE", help="default: model.toml"
    )
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--program", action="store_true", help="for an external program, instead of an SDE"
    )
    kind.add_argument(
        "--reactions", action="store_true", help="for a reaction network, instead of an SDE"
    )


def run(args: argparse.Namespace, team: Team) -> Report:
    path = archive.check_writable(args.file, "the model file")
    if path.exists():
        raise ValueError(f"{path} exists already; name another file")
    text = _REACTIONS if args.reactions else (_PROGRAM if args.program else _SDE) + _COMMON
    path.write_text(text, encoding="utf-8")
    return Report(f"Wrote {path}. Edit it, then run: stationary solve {shlex.quote(str(path))}")
