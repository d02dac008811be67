"""Runs a burst of lifted particles."""

from dataclasses import replace

import numpy as np

from .._base import seeds
from .._models.base import Burst, Outcome
from .._models.dynamics import ParticleDynamics
from .paired import PairedSample
from .reseeding import WATCHED
from .runner import Runner


def run_lifted(runner: Runner, model: ParticleDynamics, burst: Burst, total: int) -> Outcome:
    """Lifted particles are sorted. A black box that pairs neighbours by index must not see that,
    and one that sorts its output would look as if it had kept the order. So it gets them shuffled.
    """
    if model.traits.transparent:
        return runner.run(model, burst, total)
    particles, weights, endpoints = burst.particles, burst.weights, burst.endpoints
    order = seeds.generator(burst.seed, 1, burst.offset).permutation(len(particles))
    shuffled = replace(
        burst,
        particles=particles.take(order, axis=0),
        weights=None if weights is None else weights[order],
        endpoints=None if endpoints is None else lambda channel: endpoints(channel)[order],
    )
    first = shuffled.particles[:WATCHED].copy()
    outcome = runner.run(model, shuffled, total)
    if not runner.noise_watch.done:
        seen = PairedSample(first, outcome.particles[:WATCHED], np.ones(len(first)), model.domain)
        runner.noise_watch.check(seen, burst.seed, burst.team)
    if len(outcome.particles) != len(particles):
        return outcome
    particles[order] = outcome.particles
    return replace(outcome, particles=particles)
