"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import sys
from typing import Any


class Progress:
    """Counts bursts and shows the solver's latest word.

    `wanted=None` means: show a bar on a terminal, and otherwise only announcements.
    """

    def __init__(self, wanted: bool | None, label: str) -> None:
        terminal = sys.stderr is not None and sys.stderr.isatty()
        self._label = label
        self._silent = wanted is False or sys.stderr is None
        self._log = bool(wanted) and not terminal
        self._bar: Any = None
        if terminal and wanted is not False:
            from tqdm import tqdm

            self._bar = tqdm(desc=label, unit=" bursts", leave=False, delay=0 if wanted else 1)

    def burst(self) -> None:
        if self._bar is not None:
            self._bar.update()

    def say(self, text: str) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(text, refresh=False)
        elif self._log:
            print(f"{self._label}: {text}", file=sys.stderr, flush=True)

    def announce(self, text: str) -> None:
        """A line that stays. It shows in a notebook or a log too, unless nothing is wanted."""
        if self._bar is not None:
            self._bar.write(f"{self._label}: {text}", file=sys.stderr)
        elif not self._silent:
            print(f"{self._label}: {text}", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
