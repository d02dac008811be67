"""Where a solver keeps its state between iterations."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from .._base import seeds
from .._base.team import SOLO, Team
from . import archive, codec
from .settings import compare, describe
from .version1 import migration, recognition

State = TypeVar("State")

KIND = "checkpoint"
_REMEDY = "It was left as it is: delete it, or name another file, to start afresh"


class Checkpoint:
    """Keeps nothing. Subclasses keep the state in a file.

    A state is a record (see `stored_as`) of numbers, strings, None, arrays, or lists, tuples, dicts
    and records of these. It holds all that the next iteration depends on.
    """

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed
        """The seed of the run, as `open_checkpoint` settled it."""

    def restore(self, kind: type[State]) -> State | None:
        """The state last saved, or None on a first run."""
        return None

    def save(self, state: object) -> None:
        """Replace the saved state."""


def open_checkpoint(path: object, settings: Mapping[str, Any], team: Team = SOLO) -> Checkpoint:
    """The checkpoint of the run that `settings` describe. With `path=None` it keeps nothing.

    `settings["seed"]` is the user's seed, or None. Run with the checkpoint's `seed`: that is the
    user's, or else the stored one, or else a fresh one, and the same on every rank.
    """
    given = None if settings.get("seed") is None else seeds.resolve(settings["seed"])
    if path is None:
        return Checkpoint(team.lead(lambda: seeds.resolve(given)))
    target = archive.as_path(path, "checkpoint").absolute()
    return _FileCheckpoint(target, {**settings, "seed": given}, team)


class _FileCheckpoint(Checkpoint):
    """Only rank 0 touches the file, so the ranks need not share a file system."""

    def __init__(self, path: Path, settings: Mapping[str, Any], team: Team) -> None:
        self._path = path
        self._team = team
        self._settings: dict[str, Any] = {}
        super().__init__(team.lead(lambda: self._open(settings)))

    def restore(self, kind: type[State]) -> State | None:
        stored = self._team.lead(self._read)
        if stored is None:
            return None
        migrate = migration.migrate if stored.format_version == 1 else None
        try:
            state = codec.decode(stored.content.get("state"), stored.arrays, migrate)
        except ValueError as error:
            raise ValueError(f"cannot resume from {self._path}: {error}. {_REMEDY}") from None
        if not isinstance(state, kind):
            raise self._damaged("state")
        return state

    def save(self, state: object) -> None:
        if self._team.rank == 0:
            tree, arrays = codec.encode(state)
            content = {"settings": self._settings, "seed": self.seed, "state": tree}
            archive.write(self._path, archive.Archive(KIND, content, arrays))

    def _open(self, settings: Mapping[str, Any]) -> int:
        """Check the file against `settings`, and return the seed."""
        archive.check_writable(self._path, "checkpoint")
        stored = self._read()
        seed = settings["seed"]
        if stored and seed is None:
            seed = stored.content["seed"]
        settings = {**settings, "seed": (seed := seeds.resolve(seed))}
        self._settings = describe(settings)
        if stored:
            self._recognise(stored, settings)
        archive.remove_drafts(self._path)
        return seed

    def _recognise(self, stored: archive.Archive, settings: Mapping[str, Any]) -> None:
        try:
            if stored.format_version == 1:
                found = recognition.compare(stored.content["settings"], settings)
            else:
                found = compare(stored.content["settings"], self._settings)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise self._damaged("settings") from error
        if found.changes:
            changes = "; ".join(found.changes)
            raise ValueError(
                f"checkpoint {self._path} is from other settings: {changes}. {_REMEDY}"
            )
        if found.unchecked:
            warnings.warn(
                f"going on from checkpoint {self._path} without checking "
                f"{', or '.join(found.unchecked)}. If you have changed that, delete the checkpoint",
                stacklevel=1,
            )

    def _damaged(self, entry: str) -> ValueError:
        return ValueError(f"checkpoint {self._path} has a damaged entry {entry!r}. {_REMEDY}")

    def _read(self) -> archive.Archive | None:
        if not self._path.exists() or self._path.stat().st_size == 0:  # as `mktemp` leaves it
            return None
        try:
            stored = archive.read(self._path)
        except ValueError as error:
            raise ValueError(f"checkpoint {error}. {_REMEDY}") from None
        if stored.kind != KIND:
            raise ValueError(f"{self._path} is a saved {stored.kind}, not a checkpoint. {_REMEDY}")
        seed = stored.content.get("seed")
        if type(seed) is not int or seed < 0:
            raise self._damaged("seed")
        if not isinstance(stored.content.get("settings"), dict):
            raise self._damaged("settings")
        return stored
