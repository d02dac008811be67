"""Find a steady state."""

import argparse

from ..._base.team import Team
from ..._models.base import ParticleModel
from ..._solvers.solve import METHODS, solve
from .. import inputs, outputs
from ..report import Report


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_model(parser)
    inputs.add_inside(parser)
    add = inputs.add_settings(parser).add_argument
    add("--method", choices=METHODS, help="default: newton")
    add("--tol", type=inputs.number, help="the wanted Wasserstein error, in the units of x")
    outputs.add(parser, out=True, samples=True, observable=False)


def run(args: argparse.Namespace, team: Team) -> Report:
    team.lead(lambda: outputs.check(args, inputs.files(args)))
    model, settings = inputs.read(args)
    if args.samples is not None and not isinstance(model, ParticleModel):
        raise ValueError("--samples needs a model with particles; --csv writes a state")
    result = solve(model, comm=team, **settings)
    return team.lead(lambda: outputs.deliver(result, args))
