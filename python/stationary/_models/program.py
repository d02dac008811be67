"""A simulator that is an external executable."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .._base import checks
from .._base.types import Array
from .._storage.particle_file import read_particles
from . import processes as running
from .command import Command
from .simulator import Simulator

_SUFFIXES = {"text": ".txt", "npy": ".npy"}
_SEEDS = 900_000_000
"""Seeds stay below this and above zero, which suits a C `int` and even the fussiest generators."""
_ROWS_PER_WRITE = 2**14


class Program(Simulator):
    """An external executable, run once per burst.

    Parameters
    ----------
    command : list of str
        The program and its arguments. No shell is involved. These placeholders are filled in:
        ``{input}``, the file with the particles; ``{output}``, the file to write them to;
        ``{horizon}``; ``{seed}``, from 1 to 899,999,999; ``{n}``, the number of particles; and
        each parameter by its name. Without ``{input}`` or ``{output}``, the particles go through
        standard input or output.
    dim, variables, dt, bounds, boundary, independent
        As for `Simulator`.
    params : dict, optional
        Numbers or strings. Each must appear in `command`.
    format : {"text", "npy"}
        One particle a line, with spaces between its variables; or a float64 array of shape (n,)
        in one dimension, otherwise (n, dim). The output may be either, and may be CSV too.
    processes : int
        Split independent particles over this many runs at once, each with a seed of its own.
    timeout : float, optional
        The seconds that one run may take.

    Notes
    -----
    A crash, a time-out, or missing or malformed output raises `ChildProcessError`, with the end of
    the program's standard error. No process outlives its burst, even if Python is killed.
    Outside Linux, a program can survive if Python is killed in the instant that it starts it.

    Examples
    --------
    >>> import sys
    >>> import stationary as sn
    >>> script = "import sys; [print(float(x) + float(sys.argv[1])) for x in sys.stdin]"
    >>> sn.Program([sys.executable, "-c", script, "{horizon}"]).advance([1, 2], 0.5)
    array([1.5, 2.5])
    """

    def __init__(
        self,
        command: Sequence[str | os.PathLike[str] | float],
        *,
        dim: int = 1,
        variables: Sequence[str] | None = None,
        dt: float | None = None,
        params: Mapping[str, Any] | None = None,
        bounds: object = None,
        boundary: str | Sequence[str] = "reflect",
        independent: bool = False,
        format: Literal["text", "npy"] = "text",
        processes: int = 1,
        timeout: float | None = None,
    ) -> None:
        if sys.platform == "win32":
            raise NotImplementedError("Program needs POSIX process groups; on Windows, use WSL")
        self._command = Command(command)
        self._format = checks.choice(format, "format", _SUFFIXES)
        self._processes = checks.count(processes, "processes")
        self._timeout = None if timeout is None else checks.positive(timeout, "timeout")
        super().__init__(
            self._run,
            dim=dim,
            variables=variables,
            dt=dt,
            params=params,
            bounds=bounds,
            boundary=boundary,
            independent=independent,
        )
        if self._processes > 1 and not independent:
            raise ValueError("processes: only independent particles can be split over processes")
        if self._processes > 1 and "seed" not in self._command.placeholders:
            raise ValueError("processes: command needs {seed}, or the runs may share their noise")

    def __repr__(self) -> str:
        return f"Program({list(self._command.words)}, {self._description()})"

    def _identity(self) -> dict[str, Any]:
        return {
            "kind": "Program",
            "command": list(self._command.words),
            **self._promises(),
            "processes": self._processes,
        }

    def _check_params(self, params: Mapping[str, Any]) -> dict[str, Any]:
        self._command.check(params)
        return dict(params)

    def _run(self, x: Array, horizon: float, rng: np.random.Generator, /, **params: Any) -> Array:
        parts = np.array_split(x, min(self._processes, len(x)))
        seeds = 1 + rng.choice(_SEEDS - 1, len(parts), replace=False)
        periods = self._traits.fixed_step is not None and self._traits.fixed_step.is_integer()
        values = {**params, "horizon": round(horizon) if periods else float(horizon)}
        with running.scratch_folder() as folder:
            runs = [
                self._prepare(folder / str(index), part, {**values, "seed": int(seed)})
                for index, (part, seed) in enumerate(zip(parts, seeds, strict=True))
            ]
            running.run([job for job, _ in runs], folder, self._timeout)
            return np.vstack([self._collect(job, output) for job, output in runs])

    def _prepare(self, folder: Path, x: Array, values: dict[str, Any]) -> tuple[running.Job, Path]:
        """Write the input of one run. Returns the run, and where its output will be."""
        folder.mkdir()
        source, output = (folder / f"{name}{_SUFFIXES[self._format]}" for name in ("in", "out"))
        if self._format == "npy":
            np.save(source, x)
        else:
            _write_text(source, x)
        words = self._command.fill({**values, "input": source, "output": output, "n": len(x)})
        stdin = None if "input" in self._command.placeholders else source
        stdout = folder / "stdout" if "output" in self._command.placeholders else output
        return running.Job(words, stdin, stdout, folder / "stderr"), output

    def _collect(self, job: running.Job, output: Path) -> Array:
        if not output.is_file() or output.stat().st_size == 0:
            if output == job.stdout:
                raise job.failure("printed no particles, and command has no {output}")
            raise job.failure("ended without writing any particles to {output}")
        try:
            return read_particles(output, self._variables)
        except ValueError as error:
            cause = str(error).removeprefix(f"{output}: ")
            raise job.failure(f"wrote malformed output: {cause}") from None


def _write_text(path: Path, x: Array) -> None:
    """Faster than `numpy.savetxt`. No digit is lost; integers get no point."""
    row = " ".join(["%.17g"] * x[0].size) + "\n"
    with path.open("w", encoding="ascii") as file:
        for start in range(0, len(x), _ROWS_PER_WRITE):
            rows = x[start : start + _ROWS_PER_WRITE]
            file.write(row * len(rows) % tuple(rows.ravel().tolist()))
