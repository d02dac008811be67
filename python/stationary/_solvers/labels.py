"""What reports, plots and files need to know of a result, beyond its public attributes."""

from dataclasses import dataclass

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
class Labelled:
    """The base of `Result`, `Spectrum` and `Branch`, whose plain names are public for good.

    Their private fields are given by position, the labels first, and read through functions.
    """

    _labels: Labels


def labels_of(labelled: Labelled) -> Labels:
    return labelled._labels
