"""How far an ensemble is from the steady state.

What one burst changes says little: a slow mode keeps the ensemble far away and hardly moves it. So
the changes are divided by the rates of relaxation, which come from two sources. How single
particles move between cells gives those of a linear problem. A `SlowMode` adds what that misses:
interactions, or a simulator that reorders its particles. An `Exchange` adds the shares of wells.
"""

import math

import numpy as np

from ..._base.types import Array
from .exchange import Exchange
from .probe import SlowMode
from .record import Record
from .slices import Cells
from .wells import Mask, name_of

_BLOCKS = 8  # batch means, whose scatter gives the error of a correlated series
_CHUNK = 2**14
_REDUNDANT = 1e-3  # a combination of unit functions with less variance is mostly noise
_TREND_NOISES, _TREND_SHARE = 2.5, 0.01  # a drift exceeds both: of the noise, and of the range


class Verdict:
    """The error of `points`. Unless stated, sizes are fractions of the ensemble's spread."""

    def __init__(
        self,
        record: Record,
        points: Array,
        slow: SlowMode | None,
        exchanges: tuple[Exchange, ...],
        variables: tuple[str, ...],
    ) -> None:
        self._points, self.exchanges = points, exchanges
        self._misplaced = [each.distance(points, record.slices.domain) for each in exchanges]
        self._cells = cells = Cells(record.slices, record.pairs[0])
        self._transfer = transfer = _Transfer(*(cells.evaluate(part) for part in record.pairs))
        states = record.states * cells.weights
        blocks = _block_means(states)
        resolvent = _with_slow_mode(transfer.resolvent, slow, cells.weights)
        guesses = blocks + _block_means(record.changes * cells.weights) @ resolvent.T
        steady = guesses.mean(axis=0)
        now = record.slices.describe(points) * cells.weights
        doubts = (guesses - steady) / np.sqrt(len(guesses) * max(len(guesses) - 1, 1))
        self._deviations = np.vstack([now - steady, doubts])
        # An ensemble that swings to and fro is not settled at the moment when it passes through.
        lately = states[-max(len(states) // _BLOCKS, 1) :] - steady
        sampling = transfer.variances / len(points)
        squares = max((now - steady) ** 2, (lately**2).mean(axis=0), key=np.sum)
        squares = squares + (doubts**2).sum(axis=0) + sampling / 4  # detail within the cells

        group = transfer.isolated
        self.disconnected = "" if group is None else name_of(group, record.pairs[0], variables)
        """The variables that set apart a group which no particle entered or left, if any."""
        self.neutral = slow is not None and slow.neutral
        self.conserves = self.neutral and not record.slices.domain.periodic.any()
        """The neutral mode is no mere rotation, so where the run ends depends on its path."""
        self.follows_particles = transfer.persists
        """Rows resemble themselves after a burst, so the simulator keeps their order."""
        self.shared_drifts = _drifts(record.shared)
        self.error = float(np.sqrt(squares.sum()))
        if self.disconnected:
            self.error = 1.0
        elif self.shared_drifts:  # there is no telling where that will take the particles
            self.error = max(self.error, 1.0)
        self.outliers = _outliers(record.slices.project(points))
        """The distance that particles far out in the tails stand for. Cells cannot judge them."""
        self.sampling = float(np.sqrt(sampling.sum()))
        """The error of as many independent draws from the steady state."""
        self.scatter = _scatter(states)
        """How much the ensemble fluctuates about its trend."""
        self.travel = float(np.linalg.norm(blocks[-1] - blocks[0]))
        """How far it went during the later half of the run."""
        self.length = float(np.sqrt(np.average(cells.lengths**2, weights=squares + 1e-300)))
        """The spread in the user's units, along the directions in which the error lies."""

    @property
    def distance(self) -> float:
        """The whole error, in the user's units."""
        return math.hypot(math.hypot(self.error, self.outliers) * self.length, *self._misplaced)

    def tilts(self) -> Array:
        """Changes of the points' weights, one row each, whose effects add up to the error."""
        sizes, shapes = np.linalg.svd(self._deviations, full_matrices=False)[1:]
        white = self._transfer.whitening
        coefficients = (sizes[:, None] * shapes)[:3] @ white.T @ white
        chunks = np.array_split(self._points, -(-len(self._points) // _CHUNK))
        tilts = np.hstack([coefficients @ self._cells.evaluate(chunk) for chunk in chunks])
        tilts -= tilts.mean(axis=1, keepdims=True)
        return np.vstack([tilts, *(each.tilt() for each in self.exchanges)])


class _Transfer:
    """The Galerkin approximation of the transfer operator T, in the cells' functions."""

    def __init__(self, before: Array, after: Array) -> None:
        count = before.shape[1]
        centre = before.mean(axis=1, keepdims=True)
        before, after = before - centre, after - centre
        covariance = before @ before.T / count
        self.variances: Array = covariance.diagonal()
        self.whitening = white = _whitening(covariance)
        decay = white @ ((before - after) @ before.T / count) @ white.T
        identity = np.eye(len(white))
        inverse = np.linalg.pinv(decay + identity / count**2)
        self.persists = False
        self.isolated: Mask | None = None
        if len(white):
            rates, modes = np.linalg.eigh(decay + decay.T)
            self.persists = rates[0] < 1
            slowest = modes[:, 0]
            mode = slowest @ white
            group, crossings, exposure = _bottleneck(mode @ before, mode @ after)
            if crossings == 0 and exposure > 0:
                self.isolated = group
            # Cells are too coarse to see how rarely a barrier is crossed; counting does.
            excess = max(rates[0] / 2 * exposure / (crossings + 1) - 1, 0)
            inverse += excess * np.outer(slowest, slowest @ inverse)
        beyond_one_burst = covariance @ white.T @ (inverse - identity) @ white
        self.resolvent: Array = np.eye(len(covariance)) + beyond_one_burst
        """(I − T)⁻¹: maps what one burst changes to what all bursts to come will."""


def _whitening(covariance: Array) -> Array:
    """Rows that combine the functions into uncorrelated ones, leaving out the redundant."""
    scale = np.sqrt(covariance.diagonal())
    scale[scale < 1e-9] = np.inf
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    useful = variances > _REDUNDANT
    white: Array = (axes[:, useful] / np.sqrt(variances[useful])).T / scale
    return white


def _bottleneck(before: Array, after: Array) -> tuple[Mask, int, float]:
    """At the cut that particles cross least: those below it, the crossings, and the crossings of a
    perfect mixer."""
    low, high = np.quantile(before, [0.01, 0.99])
    cuts = np.linspace(low, high, 17)[1:-1, None]
    below = before < cuts
    crossings = (below != (after < cuts)).sum(axis=1)
    exposure = 2 * below.sum(axis=1) * (1 - below.mean(axis=1))
    worst = np.argmax(exposure / (crossings + 1))
    return below[worst], int(crossings[worst]), float(exposure[worst])


def _block_means(series: Array) -> Array:
    blocks = np.array_split(series, min(_BLOCKS, len(series)))
    return np.array([block.mean(axis=0) for block in blocks])


def _with_slow_mode(resolvent: Array, slow: SlowMode | None, weights: Array) -> Array:
    """Raise the amplification along the mode to its lifetime."""
    if slow is None or slow.neutral or not slow.shape.any():
        return resolvent
    unit = slow.shape * weights / np.linalg.norm(slow.shape * weights)
    shortfall = max(slow.lifetime - unit @ resolvent @ unit, 0)
    return np.asarray(resolvent + shortfall * np.outer(unit, unit))


def _outliers(positions: Array) -> float:
    """How far the outermost 1% lie beyond an exponential continuation of each tail."""
    ordered = np.sort(positions)
    size = ordered.shape[1]
    edge, inner = size // 100, size // 20
    depth = np.log((edge + 0.5) / (np.arange(edge) + 0.5)) / np.log(5)
    tails = np.vstack([-ordered, ordered[:, ::-1]])
    expected = tails[:, edge, None] + np.outer(tails[:, edge] - tails[:, inner], depth)
    excess = np.maximum(tails[:, :edge] - expected, 0)
    variances = np.tile(ordered.var(axis=1), 2)
    shares = (excess**2).sum(axis=1)[variances > 0] / variances[variances > 0]
    return float(np.sqrt(shares.sum() / ordered.size))


def _scatter(states: Array) -> float:
    if len(states) < 3:
        return 0.0
    times = np.linspace(-1, 1, len(states))
    trend = np.polynomial.polynomial.polyfit(times, states, 1)
    left = states - trend[0] - np.outer(times, trend[1])
    return float(np.linalg.norm(left) / np.sqrt(len(times)))


def _drifts(shared: Array) -> bool:
    """Whether the ensemble-level state still has a trend, against its noise and its whole range."""
    if len(shared) < _BLOCKS:
        return bool(shared.size)
    earlier, later = np.array_split(shared[len(shared) // 2 :], 2)
    trend = np.abs(later.mean(axis=0) - earlier.mean(axis=0))
    noise = (earlier.std(axis=0) + later.std(axis=0)) / 2
    least = np.maximum(_TREND_NOISES * noise, _TREND_SHARE * np.ptp(shared, axis=0))
    return bool((trend > least).any())
