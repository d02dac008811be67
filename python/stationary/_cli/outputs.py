"""The files that a subcommand writes: checked before the work, and written after it."""

import argparse
import os
from pathlib import Path

from .._analysis import observables
from .._analysis.branch import Branch
from .._base import checks, memory
from .._files import tables
from .._files.saving import Saved, save
from .._plots.plot import draw
from .._solvers.result import Result
from .._storage import archive
from .inputs import number
from .report import NOT_CONVERGED, RUN_FAILED, Report
from .summary import summarise

_PICTURES = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff", "webp")
_WRITTEN = ("out", "csv", "samples", "plot")


def add(parser: argparse.ArgumentParser, *, out: bool, samples: bool, observable: bool) -> None:
    """The options of output, with or without those that only some commands have."""
    parser.set_defaults(out=None, samples=None, n_samples=10_000, observable=None)
    add = parser.add_argument_group("output").add_argument
    if out:
        add("-o", "--out", metavar="FILE", help="save everything, for `show` and `load` (.npz)")
    add("--plot", metavar="FILE", help="draw a picture (.png, .pdf, .svg)")
    if observable:
        add("--observable", choices=observables.NAMED, help="the vertical axis of a diagram")
    add("--csv", metavar="FILE", help="write a table: the density, state or points of a branch")
    if samples:
        add("--samples", metavar="FILE", help="write particles drawn from the result, as CSV")
        add("--n-samples", type=number, metavar="N", help="how many; default: 10000")
    add("--json", action="store_true", help="print one JSON object instead of the report")


def check(args: argparse.Namespace, kept: dict[str, str | None]) -> None:
    """Refuse a file that cannot be written, or that is also another one, or one in `kept`."""
    taken = {os.path.realpath(os.path.expanduser(path)): key for key, path in kept.items() if path}
    for key in _WRITTEN:
        if getattr(args, key) is not None:
            path = archive.check_writable(getattr(args, key), f"--{key}")
            other = taken.setdefault(os.path.realpath(path), f"--{key}")
            if other != f"--{key}":
                raise ValueError(f"--{key} would overwrite {path}, which is also {other}")
    if args.plot is not None and _picture_format(Path(args.plot)) not in _PICTURES:
        raise ValueError(f"--plot {args.plot}: the name must end in one of {', '.join(_PICTURES)}")
    if args.samples is not None and Path(args.samples).suffix.lower() in (".npy", ".npz"):
        raise ValueError(f"--samples {args.samples}: particles are written as CSV")
    args.n_samples = checks.count(args.n_samples, "--n-samples")
    if memory.BYTES_PER_VALUE * args.n_samples > memory.available():
        raise ValueError(f"--n-samples {args.n_samples:.3g} does not fit in memory")


def deliver(obj: Saved, args: argparse.Namespace) -> Report:
    """Write the files. If one fails, the others and the report are not lost with it."""
    problems = []
    for key in _WRITTEN:
        if getattr(args, key) is not None:
            try:
                _write(key, archive.as_path(getattr(args, key)), obj, args)
            except (OSError, ValueError) as error:
                problems.append(f"could not write --{key} {getattr(args, key)}: {error}")
    whole = obj.complete if isinstance(obj, Branch) else getattr(obj, "converged", True)
    code = RUN_FAILED if problems else 0 if whole else NOT_CONVERGED
    return Report(str(obj), summarise(obj) if args.json else {}, code, problems)


def _write(key: str, path: Path, obj: Saved, args: argparse.Namespace) -> None:
    if key == "out":
        save(obj, path)
    elif key == "csv":
        tables.write_csv(path, tables.of(obj))
    elif key == "samples":
        assert isinstance(obj, Result)
        tables.write_csv(path, tables.of_sample(obj, args.n_samples))
    else:
        from matplotlib.figure import Figure  # needs no display, unlike pyplot

        figure = draw(obj, args.observable, Figure)
        with archive.replacing(path) as file:
            figure.savefig(file, format=_picture_format(path), dpi=150)


def _picture_format(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")
