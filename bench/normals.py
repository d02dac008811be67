"""Our normals against NumPy's, and the share of a simulation that they take."""

import numpy as np

import stationary as sn
from stationary._core import propagate

from ._harness import Comparison, Figure, measure

PARTICLES, STEPS = 102_400, 1000


def rows():
    rng, out = np.random.Generator(np.random.SFC64(0)), np.empty(PARTICLES, np.float32)
    yield Comparison(
        "normals, one thread",
        lambda: propagate.discard_normals(256, PARTICLES // 256),
        {"NumPy": lambda: rng.standard_normal(dtype=np.float32, out=out)},
    )
    model, start = sn.models.bimodal(), np.zeros(PARTICLES)
    both = Comparison(
        "time of bimodal over that of its normals alone",
        lambda: propagate.discard_normals(PARTICLES, STEPS),
        {"bimodal": lambda: model.advance(start, STEPS * 1e-3, seed=0)},
    )
    ratio = measure(both, rounds=15)
    yield Figure(
        both.work, ratio.value, "×", at_most=1.6, detail=ratio.detail.replace("ours", "normals")
    )
