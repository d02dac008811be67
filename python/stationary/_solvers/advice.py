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


def applicable(message: str, traits: Traits) -> str:
    """`message` without the remedies above that cannot help a model with these traits."""
    helps = {
        DECLARE_INDEPENDENCE: traits.may_be_independent,
        SHORTEN_BURSTS: traits.weighted,
        USE_WEIGHTS: traits.weighted,
        USE_WALKERS: traits.independent or traits.may_be_independent,
    }
    for remedy, useful in helps.items():
        if not useful:
            message = message.replace(remedy, "")
    return message
