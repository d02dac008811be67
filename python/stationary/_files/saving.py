"""The front doors: `save` and `load`."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from .._analysis.branch import Branch
from .._analysis.spectrum import Spectrum
from .._represent.distribution import Distribution, marginal_density, mean_and_std
from .._solvers.passage.passage import Passage
from .._solvers.result import Result, answer_of
from .._storage import archive, checkpoint
from .._storage.arrays import Reader, Writer
from . import schema, tables

Saved: TypeAlias = Result | Spectrum | Branch | Passage

_MOST_MARGINALS = 100
"""Each is three arrays, and thousands of them make a file slow to open."""

_READERS: Mapping[str, Callable[[schema.Fields, Reader], Saved]] = {
    "result": schema.read_result,
    "spectrum": schema.read_spectrum,
    "branch": schema.read_branch,
    "passage": schema.read_passage,
}


def save(obj: Result | Spectrum | Branch | Passage, path: str | os.PathLike[str]) -> None:
    """Write a result, spectrum, branch or passage to a file, atomically.

    Parameters
    ----------
    obj : Result, Spectrum, Branch or Passage
    path : path
        Used as it is; by custom it ends in ``.npz``. `load` restores the whole object from it,
        and `numpy.load` reads its arrays. A name that ends in ``.csv`` gets a table for other
        programs instead: the density or state, the eigenvalues, a row per point of a branch, or
        the time.

    Notes
    -----
    The model is not saved. A parameter that is no number, string, array, list or dictionary is
    saved as its ``repr``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import stationary as sn
    >>> result = sn.solve(sn.models.traders_pde())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sn.save(result, pathlib.Path(folder, "traders.npz"))
    ...     sn.load(pathlib.Path(folder, "traders.npz")).params["g"]
    38.0
    """
    if not isinstance(obj, Saved):
        kind = type(obj).__name__
        raise TypeError(f"obj must be a Result, Spectrum, Branch or Passage, not {kind}")
    target = archive.check_writable(path)
    if target.suffix.lower() == ".csv":
        tables.write_csv(target, tables.of(obj))
        return
    out = Writer()
    if isinstance(obj, Result):
        kind, fields = "result", schema.write_result(obj, out)
    elif isinstance(obj, Spectrum):
        kind, fields = "spectrum", schema.write_spectrum(obj, out)
    elif isinstance(obj, Passage):
        kind, fields = "passage", schema.write_passage(obj, out)
    else:
        kind, fields = "branch", schema.write_branch(obj, out)
    _add_summary(obj, out)
    archive.write(target, archive.Archive(kind, out.plain(fields), out.arrays))


def load(path: str | os.PathLike[str]) -> Any:
    """Read a file that `save` wrote. Nothing in it is run as code.

    Returns
    -------
    Result, Spectrum, Branch or Passage
        As it was saved, error bars included.

    Raises
    ------
    ValueError
        If the file is truncated or damaged, from a newer format, or not one of ours.
    """
    source = archive.as_path(path)
    if source.suffix.lower() == ".csv":
        raise ValueError(f"{source} is a table; only what was saved as .npz can be loaded")
    return restore(archive.read(source), source)


def restore(stored: archive.Archive, path: Path) -> Saved:
    """The object in the contents of the file `path`."""
    if stored.kind == checkpoint.KIND:
        raise ValueError(
            f"{path} is a checkpoint: repeat the call that wrote it, to get its result"
        )
    if stored.kind not in _READERS:
        raise ValueError(f"{path} holds a {stored.kind}, which is unknown here; upgrade stationary")
    source = Reader(stored.arrays)
    try:
        return _READERS[stored.kind](source.plain(stored.content), source)
    except KeyError as error:
        raise ValueError(f"{path} is damaged (the entry {error} is missing)") from None
    except (OverflowError, RecursionError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error})") from None


def _add_summary(obj: Saved, out: Writer) -> None:
    """Arrays that `load` does not need, for those who read the file with NumPy alone."""
    if isinstance(obj, Branch):
        out.within("table").put(**obj.table())
    elif isinstance(obj, Result) and isinstance(answer_of(obj), Distribution):
        mean, std = mean_and_std(obj.distribution)
        out.put(mean=mean.value, mean_error=mean.error, std=std.value, std_error=std.error)
        for axis in range(min(obj.distribution.dim, _MOST_MARGINALS)):
            x, density, error = marginal_density(obj.distribution, axis)
            out.within(f"marginals/{axis}").put(x=x, density=density, error=error)
