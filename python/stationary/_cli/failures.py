"""Turns an exception or a signal into a short message and an exit code."""

import sysconfig
import traceback
from pathlib import Path

from .._base import signals
from .._base.team import RankFailed
from .report import BAD_INPUT, RUN_FAILED, Report

_PACKAGE = Path(__file__).parent.parent
_BURSTS = ("_burst", "_advance")
"""The methods through which every model is run."""


def explain(error: BaseException, speaks: bool, in_full: bool) -> Report:
    """What went wrong. Only a fault of the library gets a traceback."""
    frames = traceback.extract_tb(error.__traceback__)
    users = [frame for frame in frames if _is_users(frame.filename)]
    running = any(frame.name in _BURSTS for frame in frames)
    code = RUN_FAILED if running else BAD_INPUT
    if isinstance(error, KeyboardInterrupt):
        number = signals.number_of(error)
        message, code = f"stopped by {number.name}", 128 + number
    elif users or isinstance(error, SyntaxError):
        place = f" ({users[-1].filename}, line {users[-1].lineno})" if users else ""
        message = f"{type(error).__name__}: {error}{place}"
    elif isinstance(error, OSError) and error.filename:
        message = f"{error.filename}: {error.strerror}"
    elif isinstance(error, ValueError | TypeError | ModuleNotFoundError):
        message = str(error)
    else:
        expected = running or isinstance(error, RankFailed | OSError | MemoryError)
        message, code = str(error) or type(error).__name__, RUN_FAILED
        in_full = in_full or not expected
    if speaks and in_full:
        traceback.print_exception(error)
    return Report("", {"status": "error", "message": message}, code, [message])


def _is_users(filename: str) -> bool:
    """Whether a source file is neither ours nor that of an installed library."""
    path = Path(filename)
    libraries = (sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    installed = "site-packages" in path.parts or any(map(path.is_relative_to, libraries))
    return path.is_file() and not (installed or path.is_relative_to(_PACKAGE))
