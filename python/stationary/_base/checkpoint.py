"""Where a solver keeps its state between iterations."""

from typing import TypeVar

State = TypeVar("State")


class Checkpoint:
    """Keeps nothing. Subclasses keep the state in a file.

    A state is a dataclass whose fields are numbers, strings, None, arrays, or lists, tuples,
    string-keyed dicts and dataclasses of these. It holds all that the next iteration depends on.
    """

    def restore(self, kind: type[State]) -> State | None:
        """The state last saved, or None on a first run."""
        return None

    def save(self, state: object) -> None:
        """Replace the saved state."""
