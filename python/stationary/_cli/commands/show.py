"""Report, plot or export a saved result, spectrum, branch or passage."""

import argparse
import dataclasses

from ..._analysis.branch import Branch
from ..._base.team import Team
from ..._files.saving import restore
from ..._storage import archive
from .. import outputs
from ..report import Report


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="written by --out or by stationary.save")
    outputs.add(parser, out=False, samples=True, observable=True)


def run(args: argparse.Namespace, team: Team) -> Report:
    outputs.check(args, {"the file to show": args.file})
    path = archive.as_path(args.file, "FILE")
    stored = archive.read(path)
    obj = restore(stored, path)
    if args.samples is not None and not hasattr(obj, "distribution"):
        raise ValueError(f"--samples needs the result of a model with particles, not {obj!r}")
    if args.observable is not None and not isinstance(obj, Branch):
        raise ValueError(f"--observable needs a branch, and {path} holds a {stored.kind}")
    report = outputs.deliver(obj, args)
    return dataclasses.replace(
        report,
        text=f"{report.text}\n  saved by stationary {stored.library_version}",
        data={**report.data, "library_version": stored.library_version},
        exit_code=report.exit_code if report.problems else 0,
    )
