"""Structured noise for black boxes, delivered through the generator that they draw from."""

import itertools
import math
import sys
from collections.abc import Callable, Hashable
from types import CodeType, FrameType
from typing import Any

import numpy as np

from .._base.types import Array

MAX_CHANNELS = 32
"""Further channels get plain noise. Each one holds a value per particle."""
_FEW = 4
"""An axis this short, or no longer than the dimension, lists noise channels and not steps."""
_CALL_DEPTH = 8


class BridgeGenerator(np.random.Generator):
    """A generator whose per-particle normals add up to prescribed sums.

    A channel is one column of the draws made at one place in the caller's code. Its first
    ``expected[channel]`` draws are a discrete Brownian bridge to ``endpoints(channel)``. As those
    are standard normal themselves, each particle sees independent standard normals, whatever the
    true number of draws. `counts` records that number for the next burst.
    """

    def __init__(
        self,
        bit_generator: np.random.BitGenerator,
        shape: tuple[int, int] = (0, 0),  # `spawn` passes the bit generator alone
        endpoints: Callable[[int], Array] | None = None,
        expected: tuple[int, ...] = (),
    ) -> None:
        super().__init__(bit_generator)
        self._n, self._dim = shape
        self._endpoints = endpoints
        self._expected = expected
        self._channels: dict[Hashable, int] = {}
        self._places: dict[tuple[int, int], tuple[CodeType, Hashable]] = {}
        self._owed: dict[int, Array] = {}
        self.counts: list[int] = []

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        draws = super().standard_normal(size, dtype, out)
        if isinstance(draws, np.ndarray):
            self._steer(draws)
        return draws

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        if size is None and isinstance(loc, float | int) and isinstance(scale, float | int):
            return super().normal(loc, scale)
        shape = np.broadcast(loc, scale).shape if size is None else size
        if self._n not in np.ravel(shape) or np.any(np.less(scale, 0)):
            return super().normal(loc, scale, size)
        draws = self.standard_normal(shape)
        draws *= np.asarray(scale)
        draws += np.asarray(loc)
        return draws

    def _steer(self, draws: Array) -> None:
        """Turn fresh normals into the next steps of their channels' bridges, in place."""
        # With two axes of length n, a wrong guess would correlate one particle's steps.
        if self._n < 2 or draws.shape.count(self._n) != 1 or draws.size == 0:
            return
        by_particle = np.moveaxis(draws, draws.shape.index(self._n), -1)
        sizes = by_particle.shape[:-1]
        in_time = [axis for axis, size in enumerate(sizes) if size > max(self._dim, _FEW)]
        steps = np.moveaxis(by_particle, in_time[0], -2) if in_time else by_particle[..., None, :]
        site = self._call_site()
        for column in np.ndindex(steps.shape[:-2]):
            if (site, column) not in self._channels:
                if len(self.counts) == MAX_CHANNELS:
                    return
                self._channels[site, column] = len(self.counts)
                self.counts.append(0)
            self._extend(self._channels[site, column], steps[column])

    def _call_site(self) -> Hashable:
        """The chain of calls, so that two uses of one helper function are two sites.

        A call is known by its place in the source. Its instruction moves when Python specialises
        it, which would make the channels depend on how often the code has run.
        """
        chain: list[Hashable] = []
        frame: FrameType | None = sys._getframe(2)
        while frame is not None and len(chain) < _CALL_DEPTH:
            code, offset = frame.f_code, frame.f_lasti
            if (key := (id(code), offset)) not in self._places:
                place = next(itertools.islice(code.co_positions(), offset // 2, None))
                self._places[key] = code, (id(code), place)  # holding the code keeps its id unique
            chain.append(self._places[key][1])
            frame = frame.f_back
        return tuple(chain)

    def _extend(self, channel: int, steps: Array) -> None:
        """Shift the (k, n) normals `steps` so that their sum has its law given the end point."""
        done = self.counts[channel]
        self.counts[channel] += len(steps)
        left = self._expected[channel] - done if channel < len(self._expected) else 0
        if left <= 0 or self._endpoints is None:
            return
        if done == 0:
            self._owed[channel] = math.sqrt(left) * self._endpoints(channel)
        steps, owed = steps[:left], self._owed[channel]
        share = len(steps) / left
        if len(steps) == 1:  # the same as below, in fewer passes
            steps *= math.sqrt(1 - share)
            steps += share * owed
            owed -= steps[0]
            return
        free = steps.sum(axis=0, dtype=np.float64)
        total = share * owed + math.sqrt(1 - share) * free
        steps += (total - free) / len(steps)
        owed -= total
