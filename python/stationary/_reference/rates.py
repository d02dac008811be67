"""Relaxation rates of gradient flows, by finite volumes and Richardson extrapolation.

The equation is ρₜ = D ∇·(∇ρ + ρ∇V), where V may depend linearly on ρ. Linearised at ρ ∝ exp(-V),
and scaled by √ρ, it is -D BᵀB (1 + √ρ W √ρ): B is the gradient, and W the change of V with ρ.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.types import Array
from .state import grid

_CELLS = {1: 300, 2: 60}
_STEEPEST = 30.0
"""Cells so far uphill of a neighbour are empty; the cap keeps the matrix well scaled."""


def gradient_flow_rates(
    potential: Callable[..., Array],
    box: Sequence[tuple[float, float]],
    diffusion: float,
    k: int,
    *,
    interaction: Callable[[Array, Array], Array] | None = None,
    periodic: bool = False,
) -> Array:
    """The k rightmost rates. `interaction(x, y)` is W, and only for one dimension."""

    def on_grid(cells: int) -> Array:
        from scipy.sparse.linalg import eigsh

        edges, centres = grid(box, cells)
        energy = potential(*centres)
        laplacian = diffusion * _laplacian(energy, edges, periodic)
        if len(box) > 1:
            start = np.cos(np.arange(energy.size))
            values = eigsh(laplacian, k + 1, sigma=-diffusion, v0=start, return_eigenvectors=False)
        else:
            matrix = laplacian.toarray()
            if interaction:
                x, root = centres[0], np.exp((energy.min() - energy) / 2)
                matrix += matrix @ (
                    interaction(x[:, None], x) * np.outer(root, root) / (root @ root)
                )
            values = np.linalg.eigvals(matrix).real
        return -np.sort(np.delete(values, np.abs(values).argmin()))[:k]

    coarse, fine = (on_grid(factor * _CELLS[len(box)]) for factor in (1, 2))
    return fine + (fine - coarse) / 3


def _laplacian(energy: Array, edges: list[Array], periodic: bool) -> Any:
    from scipy import sparse

    cells = np.arange(energy.size).reshape(energy.shape)
    parts = []
    for axis, (low, high, *_) in enumerate(edges):
        faces = functools.partial(np.take, indices=range(len(cells) - (not periodic)), axis=axis)
        left, right = faces(cells).ravel(), faces(np.roll(cells, -1, axis)).ravel()
        rise = np.clip(energy.flat[right] - energy.flat[left], -_STEEPEST, _STEEPEST)
        entries = np.r_[np.exp(rise / 4), -np.exp(-rise / 4)] / (high - low)
        rows = np.tile(np.arange(len(left)), 2)
        parts.append(sparse.csc_array((entries, (rows, np.r_[right, left]))))
    gradient = sparse.vstack(parts)
    return (gradient.T @ gradient).tocsc()
