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

_GRACE = 0.5
"""Seconds between SIGTERM and SIGKILL, in which a launcher such as mpiexec can end its ranks."""
_TAIL_BYTES, _TAIL_LINES = 4000, 20

# SIGKILL, and SIGTERM by default, end Python without running any `finally`. They do close its
# pipes, so a small process that leads the commands' process group waits for just that.
_GUARD = f"""
import os, sys
os.read(0, 1)
import shutil, signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
signal.signal(signal.SIGHUP, signal.SIG_IGN)
os.killpg(0, signal.SIGTERM)
time.sleep({_GRACE})
shutil.rmtree(sys.argv[1], ignore_errors=True)
os.killpg(0, signal.SIGKILL)
"""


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

    `folder` is removed if this process dies meanwhile.
    """
    guard_command = [sys.executable, "-I", "-S", "-c", _GUARD, str(folder)]
    children: list[subprocess.Popen[bytes]] = []
    with subprocess.Popen(guard_command, stdin=subprocess.PIPE, process_group=0) as guard:
        try:
            children.extend(_start(job, guard.pid) for job in jobs)
            _wait(jobs, children, timeout)
        finally:
            _end(children, guard.pid)


def _start(job: Job, group: int) -> subprocess.Popen[bytes]:
    with ExitStack() as files:
        stdin = files.enter_context(open(job.stdin or os.devnull, "rb"))
        stdout, stderr = (files.enter_context(path.open("wb")) for path in (job.stdout, job.stderr))
        try:
            return subprocess.Popen(
                job.words, stdin=stdin, stdout=stdout, stderr=stderr, process_group=group
            )
        except OSError as error:
            raise job.failure(f"could not be started: {error.strerror}") from None


def _wait(
    jobs: Sequence[Job], children: Sequence[subprocess.Popen[bytes]], timeout: float | None
) -> None:
    started = time.monotonic()
    while True:
        codes = [child.poll() for child in children]
        for job, code in zip(jobs, codes, strict=True):
            if code:
                raise job.failure(_ending(code))
        if None not in codes:
            return
        elapsed = time.monotonic() - started
        if timeout is not None and elapsed > timeout:
            raise jobs[codes.index(None)].failure(f"timed out: it ran for more than {timeout:g} s")
        time.sleep(min(0.0005 + elapsed / 50, 0.05))


def _end(children: Sequence[subprocess.Popen[bytes]], group: int) -> None:
    """End the group, and with it whatever the children have started."""
    deadline = time.monotonic() + _GRACE
    try:
        running = [child for child in children if child.poll() is None]
        if running:
            _signal(group, signal.SIGTERM)
        for child in running:
            with suppress(subprocess.TimeoutExpired):
                child.wait(deadline - time.monotonic())
    finally:
        _signal(group, signal.SIGKILL)
        for child in children:
            child.kill()  # in case it has left the group
            child.wait()


def _signal(group: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):  # macOS refuses a group of zombies
        os.killpg(group, number)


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
