"""Built-in models. Each takes its parameters as keyword arguments."""

from ._models.builtin.chemotaxis_pde import chemotaxis_pde
from ._models.builtin.traders_pde import traders_pde

__all__ = [
    "chemotaxis_pde",
    "traders_pde",
]
