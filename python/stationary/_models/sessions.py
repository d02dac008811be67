"""Ends all the processes of some POSIX sessions.

A process group would not do: `timeout` and shells with job control make groups of their own.

Run as a script, this is the guard. SIGKILL, and SIGTERM by default, end Python without running any
`finally`. They do close its pipes, and the guard waits for just that. It imports nothing of ours.
"""

import os
import signal
import sys
import time
from collections.abc import Collection

GRACE = 0.5
"""Seconds between SIGTERM and SIGKILL, in which a launcher such as mpiexec can end its ranks."""


def send(number: int, sessions: Collection[int]) -> None:
    """Signal whole groups, which catches a process that is being forked."""
    groups = set(sessions)
    for process in _processes() if sessions else ():
        try:
            if os.getsid(process) in sessions:
                groups.add(os.getpgid(process))
        except OSError:  # it has ended, or is not ours
            continue
    for group in groups:
        try:
            os.killpg(group, number)
        except (ProcessLookupError, PermissionError):  # macOS refuses a group of zombies
            continue


def _processes() -> list[int]:
    if os.path.isdir("/proc/self"):
        return [int(name) for name in os.listdir("/proc") if name.isdecimal()]
    with os.popen("/bin/ps -A -o pid=") as listing:
        return list(map(int, listing))


def _writing_into(folder: str) -> set[int]:
    """The sessions whose leader has its standard error in `folder`, where /proc tells that."""
    inside, found = os.path.realpath(folder) + os.sep, set()
    for process in _processes():
        try:
            leads = os.getsid(process) == process
            if leads and os.readlink(f"/proc/{process}/fd/2").startswith(inside):
                found.add(process)
        except OSError:  # it has ended, or is not ours
            continue
    return found


def _guard(folder: str) -> None:
    """Each line of input is a session that has begun, or minus one that has ended."""
    told = set(map(int, sys.stdin))
    sessions = {session for session in told if session > 0 and -session not in told}
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    # Python may die between starting a program and telling of it. That program holds our pipe
    # until it has its session and its streams, so it can be found by now.
    sessions |= _writing_into(folder)
    send(signal.SIGTERM, sessions)
    time.sleep(GRACE)
    send(signal.SIGKILL, sessions)
    import shutil

    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _guard(sys.argv[1])
