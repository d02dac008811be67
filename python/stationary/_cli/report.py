"""What a subcommand hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

NOT_CONVERGED, BAD_INPUT, RUN_FAILED = 1, 2, 3


@dataclass(frozen=True)
class Report:
    """The text for standard output, the object that `--json` prints instead, and the exit code."""

    text: str = ""
    data: Mapping[str, Any] = field(default_factory=dict)
    exit_code: int = 0
    problems: Sequence[str] = ()
    """Each is a line for standard error."""
