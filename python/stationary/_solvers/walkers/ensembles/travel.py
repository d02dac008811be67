"""Plain runs of doubling length, for a start that is too far off for Newton's method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...._base.types import Array, Mask
from ...._walkers.directions import unrolled
from .moments import Frame, Moments
from .stepping import Ensemble, Lag, Stepper, resized

_MOVING = 0.3
"""A change of a moment in one leg, in its standard deviations. Free diffusion makes 0.4."""
_NOISES = 4.0  # nor does a change within so many errors count
_RECENT, _PROGRESS = 5, 1.5
"""Over so many legs, a run that gets anywhere changes its extent or its spread by this factor."""
_EXPLODED = 1e12  # a growth of the extent beyond which the next leg might overflow
_SNAPSHOTS = 64  # steps that are mixed, to find the centre of an oscillation


@dataclass(frozen=True, eq=False)
class Journey:
    ensembles: tuple[Ensemble, ...]
    frame: Frame
    ending: Literal["stayed", "arrived", "oscillates", "runs away"]


def travel(
    stepper: Stepper, ensembles: Sequence[Ensemble], lag: Lag, frame: Frame | None, longest: float
) -> Journey:
    """One replica scouts until a leg changes it little, or is the `longest`. The others follow."""
    scout, legs = ensembles[0], [lag]
    threshold = max(_MOVING, _NOISES * np.sqrt(2 / len(scout.points)))
    origin, _ = _place(stepper, scout)
    extents, spreads, largest = [], [], np.abs(scout.shared)
    while True:
        before, scout = scout, stepper.advance(scout, legs[-1])
        moments = Moments.fitted(stepper, [before, scout], frame)
        frame, largest = moments.frame, np.maximum(largest, np.abs(scout.shared))
        change = np.abs(moments.of(scout) - moments.of(before))[: moments.columns]
        shifted = np.abs(scout.shared - before.shared) > threshold * largest
        unit = np.concatenate([frame.unit[: moments.columns], 0 * largest, [0.0]])
        frame = replace(frame, unit=unit)  # two looks say little of the size of shared values
        if change.max() < threshold and not (shifted & _one_way(before, scout)).any():
            break
        place, spread = _place(stepper, scout)
        extents.append(np.abs(place - origin) + spread)
        spreads.append(spread)
        reached = np.maximum.accumulate(extents)
        grows = (reached[-1] > _PROGRESS * reached[-_RECENT:][0]).any()
        shrinks = (_PROGRESS**2 * spread < spreads[-_RECENT:][0]).any()
        exploded = ((reached[-1] > _EXPLODED * reached[0]) & (reached[0] > 0)).any()
        spent = legs[-1].time >= longest
        if exploded or spent or (len(legs) > _RECENT and not grows and not shrinks):
            return Journey((scout,) * len(ensembles), frame, "runs away" if grows else "oscillates")
        legs.append(_doubled(legs[-1]))
    if len(legs) == 1:
        return Journey(tuple(ensembles), frame, "stayed")
    followers = list(ensembles[1:])
    for leg in legs:
        followers = [stepper.advance(each, leg) for each in followers]
    return Journey((scout, *followers), frame, "arrived")


def centred(stepper: Stepper, ensembles: Sequence[Ensemble], lag: Lag) -> tuple[Ensemble, ...]:
    """Mixtures over time. An oscillation circles round a steady state, and these lie near it."""
    rng, mixtures = stepper.generator(), []
    for ensemble in ensembles:
        size, points, shared = len(ensemble.points), [], []
        for _ in range(_SNAPSHOTS):
            ensemble = stepper.advance(ensemble, lag)
            points.append(resized(ensemble.points, -(-size // _SNAPSHOTS), rng))
            shared.append(ensemble.shared)
        mixtures.append(Ensemble(resized(np.vstack(points), size, rng), np.mean(shared, axis=0)))
    return tuple(mixtures)


def _one_way(before: Ensemble, after: Ensemble) -> Mask:
    """A shared value that is only noise about zero changes by its own size, but also its sign."""
    return np.asarray(before.shared * after.shared >= 0)


def _doubled(lag: Lag) -> Lag:
    return replace(lag, bursts=2 * lag.bursts) if lag.fixed else Lag(2 * lag.horizon)


def _place(stepper: Stepper, ensemble: Ensemble) -> tuple[Array, Array]:
    """The mean and the spread of each variable, and of each shared value."""
    features = unrolled(ensemble.points, stepper.task.model.domain)
    place = np.append(features.mean(axis=0), ensemble.shared)
    return place, np.append(features.std(axis=0), 0 * ensemble.shared)
