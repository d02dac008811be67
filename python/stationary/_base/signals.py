"""Signals that ask the process to stop, raised as exceptions where that is safe."""

import contextlib
import signal
from collections.abc import Iterator

_holds: list[None] = []
_waiting: list[int] = []


class Signalled(KeyboardInterrupt):
    """A signal to stop. It unwinds as Ctrl-C does, which ends child processes and drafts."""


def number_of(error: KeyboardInterrupt) -> signal.Signals:
    return signal.Signals(error.args[0] if isinstance(error, Signalled) else signal.SIGINT)


@contextlib.contextmanager
def raised() -> Iterator[None]:
    """Let SIGINT, SIGTERM and SIGHUP raise, unless they are ignored, as under ``nohup``."""

    def stop(number: int, _: object) -> None:
        if not _holds:
            raise Signalled(number)
        _waiting.append(number)

    numbers = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
    usual = (signal.SIG_DFL, signal.default_int_handler)
    before = {n: signal.signal(n, stop) for n in numbers if signal.getsignal(n) in usual}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def held() -> Iterator[None]:
    """Within `raised`, put off any signal until the end of this block."""
    _holds.append(None)
    try:
        yield
    finally:
        _holds.pop()
        if _waiting and not _holds:
            number, _waiting[:] = _waiting[0], []
            raise Signalled(number)
