"""Progress: a bar on a terminal, one line that updates in a notebook, plain lines in a log."""

import sys
from collections.abc import Callable
from typing import Any

_NOTEBOOK_INTERVAL = 0.5
"""Seconds between updates, each of which is a message to the browser."""


class Progress:
    """Counts bursts and shows the solver's latest word.

    `wanted=None` means: show a bar on a terminal or in a notebook once a second has passed, and
    otherwise only announcements.
    """

    def __init__(self, wanted: bool | None, label: str) -> None:
        self._label = label
        self._silent = wanted is False or sys.stderr is None
        self._bar = None if self._silent else _bar(label, delay=0 if wanted else 1)
        self._log = bool(wanted) and not self._silent

    def burst(self) -> None:
        if self._bar is not None:
            self._bar.update()

    def say(self, text: str) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(text, refresh=False)
        elif self._log:
            print(f"{self._label}: {text}", file=sys.stderr, flush=True)

    def announce(self, text: str) -> None:
        """A line that stays. It shows in a log too, unless nothing is wanted."""
        if self._bar is not None:
            self._bar.write(f"{self._label}: {text}", file=sys.stderr)
        elif not self._silent:
            print(f"{self._label}: {text}", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _bar(label: str, delay: float) -> Any:
    """None if there is no place for one."""
    place: dict[str, Any] = {}
    if (display := _notebook_display()) is not None:
        place = {"file": _NotebookLine(display), "mininterval": _NOTEBOOK_INTERVAL}
    elif not sys.stderr.isatty():
        return None
    from tqdm import tqdm

    return tqdm(desc=label, unit=" bursts", leave=False, delay=delay, **place)


def _notebook_display() -> Callable[..., Any] | None:
    """IPython's `display` under a Jupyter kernel. Spyder has one too, but no notebook."""
    ipython = sys.modules.get("IPython")
    if ipython is None or "spyder_kernels" in sys.modules:
        return None
    return ipython.display.display if hasattr(ipython.get_ipython(), "kernel") else None


class _NotebookLine:
    """A file for tqdm, whose last line is one output of the cell.

    Jupyter paints standard error red, and tqdm's own notebook bar needs ipywidgets.
    """

    def __init__(self, display: Callable[..., Any]) -> None:
        self._display = display
        self._handle: Any = None

    def write(self, text: str) -> None:
        content = {"text/plain": text.strip()}
        if self._handle is not None:
            self._handle.update(content, raw=True)
        elif text.strip():
            self._handle = self._display(content, raw=True, display_id=True)

    def flush(self) -> None:
        """Each write is sent at once."""
