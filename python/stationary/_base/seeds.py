"""Seeds. Every random stream is named by a seed and a few integers, so none carries state."""

import secrets

import numpy as np

from . import checks


def resolve(seed: object) -> int:
    """The user's seed, or a fresh one for `None`."""
    return secrets.randbits(32) if seed is None else checks.count(seed, "seed", minimum=0)


def derive(seed: int, *key: int) -> int:
    """An independent 64-bit seed for the stream named by `key`."""
    return int(np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)[0])


def generator(seed: int, *key: int) -> np.random.Generator:
    """A NumPy generator for the stream named by `key`."""
    return np.random.default_rng(derive(seed, *key))
