"""Remedies that suit only some models. A message keeps one only where it can help."""

from .._models.base import Traits

DECLARE_INDEPENDENCE = (
    " If the particles do not interact, say independent=True and return them in their order: "
    "weights can then resolve a barrier."
)
SHORTEN_BURSTS = " With weights, a shorter horizon is better at a barrier."
USE_WEIGHTS = (
    " Weights can resolve the barrier: they need CDFGrid or Walkers, and particles that come back "
    "in their order."
)
USE_WALKERS = (
    " Newton's method with representation=Walkers() resolves rare crossings, if the particles are "
    "independent and keep their order."
)
CHECK_THE_SIMULATOR = (
    " Check that the simulator returns the moved particles, and that the horizon is at least one "
    "of its own steps."
)
ABSORBED = (
    " They have come to rest in states that nothing leaves, so where they end depends on the "
    "start. passage_time gives the time until then, and inside= the state before."
)


def applicable(message: str, traits: Traits) -> str:
    """`message` without the remedies above that cannot help a model with these traits."""
    helps = {
        DECLARE_INDEPENDENCE: traits.may_be_independent,
        SHORTEN_BURSTS: traits.weighted,
        CHECK_THE_SIMULATOR: not traits.transparent,
        ABSORBED: traits.transparent,
        USE_WEIGHTS: traits.weighted,
        USE_WALKERS: traits.independent or traits.may_be_independent,
    }
    for remedy, useful in helps.items():
        if not useful:
            message = message.replace(remedy, "")
    return message
