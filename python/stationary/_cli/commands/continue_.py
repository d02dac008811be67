"""Follow a steady state as a parameter changes, and find its bifurcations."""

import argparse
import warnings

from ..._analysis.continuation import continuation
from ..._base.team import Team
from ..._models.base import Model, ParticleModel
from ..._models.dynamics import ParticleDynamics
from .. import inputs, outputs
from ..report import Report


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_model(parser)
    parser.add_argument("parameter", metavar="PARAMETER", help="the one that changes")
    parser.add_argument("start", type=float, metavar="START", help="its first value")
    parser.add_argument("end", type=float, metavar="END", help="the other end of its span")
    inputs.add_inside(parser)
    inputs.add_settings(parser)
    outputs.add(parser, out=True, samples=False, observable=True)


def run(args: argparse.Namespace, team: Team) -> Report:
    team.lead(lambda: outputs.check(args, inputs.files(args)))
    model, settings = inputs.read(args)
    for key in ("method", "tol"):  # a model file may set these for `solve`
        if settings.pop(key, None) is not None:
            warnings.warn(f"continue does not use {key} in [solve]", stacklevel=1)
    _check_observable(args.observable, model)
    if args.observable == "escape_rate" and "inside" not in settings:
        raise ValueError("--observable escape_rate needs --inside")
    branch = continuation(model, args.parameter, (args.start, args.end), comm=team, **settings)
    return team.lead(lambda: outputs.deliver(branch, args))


def _check_observable(name: str | None, model: Model) -> None:
    """The plot would refuse it too, but only after the work."""
    particles = ParticleDynamics(model) if isinstance(model, ParticleModel) else None
    if name == "order" and not (particles and particles.domain.periodic.any()):
        raise ValueError("--observable order needs a model with a periodic boundary")
    if name == "shared" and not (particles and particles.shared.size):
        raise ValueError("--observable shared needs a model with ensemble-level state")
