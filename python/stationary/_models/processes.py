"""Runs commands side by side, and sees to it that none outlives the call."""

import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from .._base import launcher, signals
from .._core import propagate
from . import sessions

_TAIL_BYTES, _TAIL_LINES = 4000, 20


@dataclass(frozen=True)
class Job:
    """One command, and the files that are its standard streams."""

    words: Sequence[str]
    stdin: Path | None
    stdout: Path
    stderr: Path

    def failure(self, what: str) -> ChildProcessError:
        """The error that says `what` the program did, with the last that it had to say."""
        lines = [f"the program {what}", f"command: {shlex.join(self.words)}"]
        for name, path in (("error", self.stderr), ("output", self.stdout)):
            if tail := _tail(path):
                lines += [f"the end of its standard {name}:", *(f"  {line}" for line in tail)]
                break
        return ChildProcessError("\n".join(lines))


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private folder for the files of one `run`."""
    with tempfile.TemporaryDirectory(prefix="stationary-", ignore_cleanup_errors=True) as name:
        yield Path(name).absolute()


def run(jobs: Sequence[Job], folder: Path, timeout: float | None) -> None:
    """Run all `jobs` at once. The first to fail ends the others, and raises its `failure`.

    `folder` holds the jobs' standard errors, and is removed if this process dies meanwhile.
    """
    guard_command = [sys.executable, "-I", "-S", sessions.__file__, str(folder)]
    with subprocess.Popen(
        guard_command, bufsize=0, stdin=subprocess.PIPE, start_new_session=True
    ) as guard:
        running = _Running(guard)
        try:
            for index, job in enumerate(jobs):
                with _on_own_processors(index, len(jobs)):
                    running.start(job)
            running.wait(timeout)
        finally:
            running.end()


class _Running:
    """The jobs that have not ended. Each leads a session, which the guard knows of."""

    def __init__(self, guard: subprocess.Popen[bytes]) -> None:
        self._guard = guard
        self._jobs: dict[subprocess.Popen[bytes], Job] = {}

    def start(self, job: Job) -> None:
        environment = launcher.environment_for_children()
        with ExitStack() as files, signals.held():
            stdin = files.enter_context(open(job.stdin or os.devnull, "rb"))
            out, err = (files.enter_context(path.open("wb")) for path in (job.stdout, job.stderr))
            try:
                child = subprocess.Popen(
                    job.words,
                    stdin=stdin,
                    stdout=out,
                    stderr=err,
                    env=environment,
                    start_new_session=True,
                )
            except OSError as error:
                raise job.failure(f"could not be started: {error.strerror}") from None
            self._jobs[child] = job
            self._tell_guard(child.pid)

    def wait(self, timeout: float | None) -> None:
        started = time.monotonic()
        while True:
            for child, job in list(self._jobs.items()):
                if (code := child.poll()) is not None:
                    self._clear([child])  # now, as its id may soon be another process's
                if code:
                    raise job.failure(_ending(code))
            if not self._jobs:
                return
            elapsed = time.monotonic() - started
            if timeout is not None and elapsed > timeout:
                late = next(iter(self._jobs.values()))
                raise late.failure(f"timed out: it ran for more than {timeout:g} s")
            time.sleep(min(0.0005 + elapsed / 50, 0.05))

    def end(self) -> None:
        deadline = time.monotonic() + sessions.GRACE
        try:
            sessions.send(signal.SIGTERM, {child.pid for child in self._jobs})
            for child in self._jobs:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(deadline - time.monotonic())
        finally:
            self._clear(list(self._jobs))
            self._guard.kill()

    def _clear(self, children: Sequence[subprocess.Popen[bytes]]) -> None:
        """Kill them, and whatever they have started."""
        sessions.send(signal.SIGKILL, {child.pid for child in children})
        for child in children:
            child.wait()
            self._tell_guard(-child.pid)
            del self._jobs[child]

    def _tell_guard(self, session: int) -> None:
        assert self._guard.stdin is not None
        with suppress(BrokenPipeError):  # a batch system signals every process
            self._guard.stdin.write(b"%d\n" % session)


@contextmanager
def _on_own_processors(index: int, count: int) -> Iterator[None]:
    """Under OMP_PROC_BIND, OpenMP has tied this thread to one core, which children would inherit.

    Each gets its own share of OpenMP's cores, since it may in turn tie itself to the first it has.
    """
    cores = sorted(set(propagate.bound_processors()))
    if sys.platform != "linux" or not cores:
        yield
        return
    first, last = (len(cores) * k // count for k in (index, index + 1))
    before = os.sched_getaffinity(0)
    with suppress(OSError):  # the job's cores may have changed since OpenMP read them
        os.sched_setaffinity(0, cores[first : max(last, first + 1)])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def _ending(code: int) -> str:
    if code > 0:
        return f"failed with exit code {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


def _tail(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
            data = file.read(_TAIL_BYTES)
    except OSError:
        return []
    return (
        [] if b"\0" in data else data.decode(errors="replace").strip().splitlines()[-_TAIL_LINES:]
    )
