"""Exact answers of the built-in models. For plots, tests and benchmarks: no solver reads them.

>>> from stationary import _reference, models
>>> exact = _reference.steady_state("bimodal", models.bimodal().params)
>>> print(f"{exact.std():.4f} {exact.rates(1)[0]:.4f}")
0.9452 -0.8459
"""

from .catalogue import NAMES, distance, nearest, steady_state, steady_states
from .distances import wasserstein
from .state import ExactState

__all__ = [
    "NAMES",
    "ExactState",
    "distance",
    "nearest",
    "steady_state",
    "steady_states",
    "wasserstein",
]
