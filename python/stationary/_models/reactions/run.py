"""One call of the kernel, and the errors that may come of it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..._base.types import Array
from ..._core import reactions as core
from ..._formula.propensities import Network
from ..base import MAX_STEPS, Burst, Outcome
from .equation import MAX_COUNT
from .kinetics import Kinetics
from .rate_equations import RateEquations

_GROWN = 10_000
"""A count that rose by this much in a burst is large enough for the rate equations to judge."""
_FOLDS = 100
"""They look ahead by so many times the time in which such a count would double at its present
pace. Steady growth then gains a factor of 100, and exponential growth one of 1e43."""
_PATIENCE = 1e9
"""Events of one particle. A run of a given length may follow an explosion up to this."""
_SHOWN = 6  # species in a message


@dataclass(frozen=True, eq=False)
class Run:
    kinetics: Kinetics
    columns: tuple[str, ...]
    network: Network
    params: Mapping[str, float]
    burst: Burst
    transient: bool
    """The caller wants a finite time, and no steady state, so growth as such is no fault."""

    def __call__(self) -> Outcome:
        """Move the burst's particles."""
        burst = self.burst
        events, stopped, failure = core.advance(
            self.network,
            burst.particles,
            horizon=burst.horizon,
            seed=burst.seed,
            offset=burst.offset,
            watch=self._watch,
        )
        if failure:
            raise ValueError(
                self._bad_propensity(failure) if failure.reaction < 0 else self._bad_count(failure)
            )
        times = None if burst.until is None else stopped
        return Outcome(burst.particles, stopped=times, work=events)

    def _bad_propensity(self, at: core.Snapshot) -> str:
        values = core.propensities(self.network, np.array(at.counts))
        wrong = ~(np.isfinite(values) & (values >= 0))
        j = int(np.argmax(wrong if wrong.any() else values))
        return (
            f"the propensity of {self.kinetics.equations[j]}, {self.kinetics.formulas[j]!r:.120}, "
            f"is {'NaN' if np.isnan(values[j]) else f'{values[j]:g}'} at {self._state(at, j)}. It "
            "must be finite and not negative in every state that can be reached"
        )

    def _bad_count(self, at: core.Snapshot) -> str:
        equation = self.kinetics.equations[at.reaction]
        for column, amount in self.network.reactions[at.reaction][2]:
            name, count = self.columns[column], int(at.counts[column])
            if count + amount < 0 and not self.network.may_be_negative[column]:
                return (
                    f"{equation} takes {name} below zero, from {count}. Its propensity, "
                    f"{self.kinetics.formulas[at.reaction]!r:.120}, must be zero when there is too "
                    f"little {name}: it is the whole propensity, and not only a rate constant"
                )
        return (
            f"the population explodes: {equation} takes a count beyond 2**53, at "
            f"{self._state(at, at.reaction)}"
        )

    def _watch(self, at: core.Snapshot) -> None:
        """Refuse a burst that would never end, which a count of events alone cannot tell from one
        that is merely long: a population may grow for a while and then level off."""
        counts, left = np.array(at.counts), self.burst.horizon - at.time
        gain = np.where(self.network.may_be_negative, 0, counts - self.burst.particles[at.particle])
        hectic = at.events * left > MAX_STEPS * at.time
        if gain.max() < _GROWN and not hectic:
            return
        equations = RateEquations(self.network)
        reach = left
        if not self.transient and gain.max() >= _GROWN:
            reach = max(
                left, _FOLDS * at.time * float((counts / np.maximum(gain, 1))[gain.argmax()])
            )
        path, events = equations.follow(counts, reach, MAX_COUNT / 2)
        if self.burst.until is not None and self._stops(path):
            return
        last = np.where(self.network.may_be_negative, 0, path[-1])
        column = int(last.argmax())
        ceiling = MAX_COUNT / 4 if not self.transient else max(_FOLDS * counts[column], _PATIENCE)
        if gain[column] > 0 and last[column] > ceiling:
            flows = equations.stoichiometry[[column]].toarray()[0] * equations.rates(path[-1])
            j = int(np.argmax(flows))
            raise ValueError(
                f"the population explodes: {self.kinetics.equations[j]} has taken "
                f"{self.columns[column]} to {counts[column]:.0f}, and the other reactions do not "
                "check its growth"
            )
        if hectic and events > MAX_STEPS and self.burst.until is None:
            j = int(np.argmax(equations.rates(counts)))
            raise ValueError(
                f"horizon={self.burst.horizon:g} takes more than {MAX_STEPS:g} events for each "
                f"particle. The fastest is {self.kinetics.equations[j]}, at {self._state(at, j)}"
            )

    def _stops(self, path: Array) -> bool:
        assert self.burst.until is not None
        return bool(self.burst.until.holds(np.rint(path), self.params).any())

    def _state(self, at: core.Snapshot, reaction: int) -> str:
        """The counts, or in a large network those that the reaction names."""
        text = f"{self.kinetics.equations[reaction].text} {self.kinetics.formulas[reaction]}"
        words = set(re.findall(r"\w+", text))
        named = sorted(zip(self.columns, at.counts, strict=True), key=lambda c: c[0] not in words)
        shown = ", ".join(f"{name} = {count:.0f}" for name, count in named[:_SHOWN])
        return shown + ", ..." * (len(named) > _SHOWN)
