"""The processes that share one ensemble: one by default, several under MPI."""

import contextlib
import signal
import sys
import traceback
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from . import launcher, signals
from .types import Array

T = TypeVar("T")

BLOCK = 1024
"""Slices start at multiples of this, so kernels can key their random streams by block."""


class Team:
    """A team of one. Subclasses spread the same operations over several processes."""

    rank = 0
    size = 1

    def share(self, total: int) -> range:
        """The particles, out of `total`, that this process holds."""
        blocks = -(-total // BLOCK)
        start, stop = (BLOCK * (blocks * r // self.size) for r in (self.rank, self.rank + 1))
        return range(min(start, total), min(stop, total))

    def sum(self, values: Array) -> Array:
        """The sum over all processes, identical on each."""
        return values

    def gather(self, value: T) -> list[T]:
        """The value of every process, in rank order, on each."""
        return [value]

    def lead(self, job: Callable[[], T]) -> T:
        """Run `job` on rank 0 alone. Every process gets its value, or its complaint."""
        return job()


SOLO = Team()


class RankFailed(RuntimeError):
    """Another process of the team met an error."""


@contextlib.contextmanager
def team_for(comm: object) -> Iterator[Team]:
    """The team of an mpi4py communicator; of one process for None; or an enclosing team.

    An error that leaves the block on one rank raises `RankFailed` on the others, at their next
    exchange. Each rank that met an error of its own keeps it. A signal stops them all alike.
    """
    if comm is None or isinstance(comm, Team):
        yield comm or SOLO
        return
    mpi: Any = sys.modules.get("mpi4py.MPI")  # whoever has a communicator has imported it
    if mpi is None or not isinstance(comm, mpi.Intracomm) or not comm:
        raise TypeError(f"comm must be an mpi4py communicator, like MPI.COMM_WORLD, not {comm!r}")
    if comm == mpi.COMM_WORLD:
        launcher.check_connected(comm.Get_size())
    team = _MpiTeam(mpi, comm)
    try:
        team.join()
        yield team if team.size > 1 else SOLO
    except BaseException as error:
        team.leave(error)
        raise
    team.leave(None)


_GATHER, _LEAD, _LEAVE = -1, -2, -3
"""Names of exchanges. A sum is named by its size in bytes."""
_RUN_FAILED = 3
"""The exit code of an abort. To the command line, 1 means "not converged"."""


class _MpiTeam(Team):
    """Each exchange opens with a roll call, which a failing rank answers too: none waits for it."""

    def __init__(self, mpi: Any, comm: Any) -> None:
        self.rank, self.size = comm.Get_rank(), comm.Get_size()
        self._mpi = mpi
        self._comm = comm
        self._exchanging = False
        self._failure: BaseException | None = None
        self._joined = False

    def join(self) -> None:
        """Take a communicator of our own, so that no message of the user's meets ours."""
        with signals.held():
            if not self._joined:
                self._comm, self._joined = self._comm.Dup(), True

    def sum(self, values: Array) -> Array:
        mine = np.array(values, order="C")
        total = np.empty_like(mine)
        with self._exchange(mine.nbytes):
            # Allreduce may round differently on each rank, which would make their paths part.
            self._comm.Reduce(mine, total, root=0)
            self._comm.Bcast(total, root=0)
        return total

    def gather(self, value: T) -> list[T]:
        with self._exchange(_GATHER):
            return list(self._comm.allgather(value))

    def lead(self, job: Callable[[], T]) -> T:
        value: Any = None
        complaint = None
        if self.rank == 0:
            try:
                value = job()
            except (OSError, TypeError, ValueError) as error:
                complaint = error
        with self._exchange(_LEAD):
            outcome: tuple[T, Exception | None] = self._comm.bcast((value, complaint))
        if outcome[1] is not None:
            raise complaint or outcome[1]
        return outcome[0]

    def leave(self, error: BaseException | None) -> None:
        """Tell the others how this rank ended. Raises `RankFailed` if only they have failed."""
        with signals.held():
            self.join()  # in case a signal came before even that
            if self._exchanging:  # broken off half-way, so there is no way to tell them
                traceback.print_exception(error, limit=0 if isinstance(error, SystemExit) else None)
                stopped = isinstance(error, KeyboardInterrupt)
                self._comm.Abort(128 + signal.SIGINT if stopped else _RUN_FAILED)
            if self._failure is None:
                self._roll_call(_LEAVE, error)
            self._comm.Free()
        if self._failure and (error is None or isinstance(self._failure, signals.Signalled)):
            raise self._failure

    @contextlib.contextmanager
    def _exchange(self, name: int) -> Iterator[None]:
        with signals.held():
            if self._failure is None:
                self._exchanging = True
                self._roll_call(name, None)
            if self._failure is not None:
                self._exchanging = False
                raise self._failure
            yield
            self._exchanging = False

    def _roll_call(self, name: int, error: BaseException | None) -> None:
        """Set `_failure`, on every rank, unless all are well and at the same exchange."""
        number = signals.number_of(error) if isinstance(error, signals.Signalled) else 0
        calls = np.array([error is not None, name, -name, number], np.int64)
        self._comm.Allreduce(self._mpi.IN_PLACE, calls, op=self._mpi.MAX)
        if calls[3]:
            self._failure = signals.Signalled(int(calls[3]))
        elif calls[0]:
            report = f"rank {self.rank} failed with {type(error).__name__}: {error}"
            reports = self._comm.allgather(None if error is None else report)
            self._failure = RankFailed(next(text for text in reports if text))
        elif calls[1] != -calls[2]:
            self._failure = RankFailed(
                "the ranks are out of step: give each the same model and arguments"
            )
