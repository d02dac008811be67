"""What goes to standard output and standard error."""

import contextlib
import json
import math
import os
import re
import sys
import typing
import warnings
from collections.abc import Iterator, Mapping

import numpy as np

from .report import Report

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
"""A terminal would obey these, and a report may quote someone else's file."""


def show(report: Report, as_json: bool) -> None:
    """Print a report, whatever the terminal's encoding, and even into a closed pipe."""
    text = json.dumps(_plain(report.data)) if as_json and report.data else report.text
    text = _CONTROLS.sub("?", text)
    encoding = sys.stdout.encoding or "utf-8"
    if not "±".encode(encoding, "ignore"):
        text = text.replace("±", "+/-")
    try:
        if text:
            print(text.encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    for problem in report.problems:
        print(f"stationary: error: {problem}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def plain_warnings(speaks: bool) -> Iterator[None]:
    """Show each warning as one line, except a failure to converge, which the report tells."""
    from .._analysis.branch import BranchStatus  # --help has no need of them
    from .._solvers.result import ConvergenceWarning, Status

    def show_warning(message: object, *_: object, **__: object) -> None:
        if speaks:
            print(f"stationary: warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show_warning
        warnings.simplefilter("default", ConvergenceWarning)
        statuses = (*typing.get_args(Status), *typing.get_args(BranchStatus))
        warnings.filterwarnings("ignore", f"({'|'.join(statuses)}): ")
        yield


@contextlib.contextmanager
def stdout_reserved(wanted: bool) -> Iterator[None]:
    """Send to standard error whatever a model prints, from Python, C or a child process."""
    if not wanted:
        yield
        return
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        if os.name == "posix":
            import ctypes

            ctypes.CDLL(None).fflush(None)
        os.dup2(original, 1)
        os.close(original)


def _plain(value: object) -> object:
    """Any value for strict JSON, in which a number that is not finite is null."""
    match value:
        case np.ndarray() | np.generic():
            return _plain(value.tolist())
        case None | bool() | int() | str():
            return value
        case float():
            return value if math.isfinite(value) else None
        case list() | tuple():
            return [_plain(item) for item in value]
        case Mapping():
            return {str(key): _plain(item) for key, item in value.items()}
    return repr(value)
