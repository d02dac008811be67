"""What reports, plots and files need to know of a result, beyond its public attributes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from .._base.printout import Printout
from .._base.types import Array


@dataclass(frozen=True, eq=False)
class Labels:
    name: str | None = None
    """The model's name, if it has one."""
    variables: tuple[str, ...] = ()
    """The names of a particle's variables."""
    positions: Array | None = None
    """Where each entry of `Result.state` sits, for a `Timestepper` that discretises a density."""
    chosen: tuple[str, ...] = ()
    """The keys of `Result.settings` that the solver chose by itself."""

    def title(self, subject: str) -> str:
        """Such as "Spectrum of bimodal"."""
        return f"{subject} of {self.name}" if self.name else subject


@dataclass(frozen=True, eq=False, repr=False)
class Labelled(ABC):
    """The base of `Result`, `Spectrum`, `Branch` and `Passage`, whose plain names are public.

    Their private fields are given by position, the labels first, and read through functions.
    """

    _labels: Labels

    @abstractmethod
    def _printout(self) -> Printout:
        """What was found, and how sure it is."""

    def __str__(self) -> str:
        return self._printout().text()

    def _repr_html_(self) -> str:
        return self._printout().html()


def labels_of(labelled: Labelled) -> Labels:
    return labelled._labels
