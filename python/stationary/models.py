"""Built-in models. Each takes its parameters as keyword arguments."""

from ._models.builtin.chemotaxis_pde import chemotaxis_pde
from ._models.builtin.networks import schloegl, toggle_switch
from ._models.builtin.sdes import (
    bimodal,
    chemotaxis,
    desai_zwanzig,
    double_well,
    half_moon,
    kuramoto,
    rate_network,
)
from ._models.builtin.traders import traders
from ._models.builtin.traders_pde import traders_pde

__all__ = [
    "bimodal",
    "chemotaxis",
    "chemotaxis_pde",
    "desai_zwanzig",
    "double_well",
    "half_moon",
    "kuramoto",
    "rate_network",
    "schloegl",
    "toggle_switch",
    "traders",
    "traders_pde",
]
