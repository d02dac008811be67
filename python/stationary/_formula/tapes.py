"""All that the kernel may run for one SDE. Each tape is assembled when it is first needed."""

from collections import Counter
from functools import cached_property

import numpy as np

from .._base.domain import Domain
from .condition import Condition
from .crossing import Watch, watch
from .second_order import second_order_tape
from .system import System
from .tape import Tape, assemble, assemble_values


class Tapes:
    """Their parameters are not yet bound."""

    def __init__(self, system: System, domain: Domain) -> None:
        self._system, self._domain = system, domain
        self.euler = assemble(system.graph, system.variables, system.drift, system.noise)
        self._watches: dict[Condition, Watch] = {}

    @cached_property
    def second_order(self) -> Tape | None:
        """None if it would cost too much."""
        return second_order_tape(self._system, self._domain)

    @cached_property
    def drift(self) -> Tape:
        """For `values_at`."""
        system = self._system.copy()
        return assemble_values(system.graph, system.variables, system.drift)

    @cached_property
    def mirrors(self) -> list[tuple[int, int]]:
        """Each axis with a wall, and each channel of the noise that drives that axis alone."""
        domain, noise = self._domain, self._system.noise
        walled = ~domain.periodic & (np.isfinite(domain.lower) | np.isfinite(domain.upper))
        uses = Counter(channel for row in noise for channel in row)
        place = {channel: index for index, channel in enumerate(sorted(uses))}
        rows = ((axis, row) for axis, row in enumerate(noise) if walled[axis])
        return [
            (axis, place[channel]) for axis, row in rows for channel in row if uses[channel] == 1
        ]

    def watch(self, condition: Condition) -> Watch:
        if condition not in self._watches:
            self._watches[condition] = watch(self._system, self._domain, condition)
        return self._watches[condition]
