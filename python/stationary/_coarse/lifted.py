"""Runs a burst of lifted particles."""

from dataclasses import replace

from .._base import seeds
from .._models.base import Burst, Outcome, ParticleModel
from .runner import Runner


def run_lifted(runner: Runner, model: ParticleModel, burst: Burst, total: int) -> Outcome:
    """Lifted particles are sorted. A black box that pairs neighbours by index must not see that,
    and one that sorts its output would look as if it had kept the order. So it gets them shuffled.
    """
    if model._traits.transparent:
        return runner.run(model, burst, total)
    particles, weights, endpoints = burst.particles, burst.weights, burst.endpoints
    order = seeds.generator(burst.seed, 1, burst.offset).permutation(len(particles))
    shuffled = replace(
        burst,
        particles=particles.take(order, axis=0),
        weights=None if weights is None else weights[order],
        endpoints=None if endpoints is None else lambda channel: endpoints(channel)[order],
    )
    outcome = runner.run(model, shuffled, total)
    if len(outcome.particles) != len(particles):
        return outcome
    particles[order] = outcome.particles
    return replace(outcome, particles=particles)
