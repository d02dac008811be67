"""The entry point: finds the subcommands, runs one, and turns its end into an exit code."""

import argparse
import contextlib
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .._base import checks, signals
from .._base.team import team_for
from .._base.version import __version__
from .._core import propagate
from . import commands, console, failures
from .report import Report

_EXIT_CODES = """exit codes: 0 converged, 1 not converged, 2 bad input, 3 the run failed,
128 + N stopped by signal N"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    # These three flags are read first, as they also govern how a wrong command line is reported.
    as_json, speaks = "--json" in words, True
    try:
        comm = _world() if "--mpi" in words else None
        speaks = comm is None or comm.Get_rank() == 0
        with signals.raised(), team_for(comm) as team:
            args = build_parser(words).parse_args(words)
            with console.plain_warnings(speaks), console.stdout_reserved(as_json):
                report: Report = args.run(args, team)
    except _Finished as finished:
        report = Report(finished.text)
    except BaseException as error:
        report = failures.explain(error, speaks, "--traceback" in words)
    if speaks:
        console.show(report, as_json)
    return report.exit_code


def build_parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """The parser, with the options of those subcommands that are among `words`."""
    parser = _Parser(
        prog="stationary",
        description="Steady states, stability and tipping points of stochastic simulators.",
        epilog=_EXIT_CODES,
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, help="show the version, SIMD level and threads"
    )
    parser.set_defaults(run=lambda args, team: parser.error("name a command"))
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in commands.SUMMARIES.items():
        command = subparsers.add_parser(name, help=summary)
        if name not in words:
            continue
        module = commands.load(name)
        command.description = module.__doc__
        module.configure(command)
        command.add_argument("--traceback", action="store_true", help="show errors in full")
        command.set_defaults(run=module.run)
    return parser


class _Finished(Exception):
    """`--help` or `--version` has its answer."""

    def __init__(self, text: str) -> None:
        self.text = text


class _Parser(argparse.ArgumentParser):
    """Raises instead of printing and exiting, so that under MPI only one rank speaks."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse takes -1e-3 for a flag

    def print_help(self, file: object = None) -> NoReturn:
        raise _Finished(self.format_help().rstrip())

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}\nSee `{self.prog} --help`.")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, rest = super().parse_known_args(args, namespace)
        for flag in (word.partition("=")[0] for word in rest if word.startswith("-")):
            self.error(f"unknown option {flag}; {checks.suggestion(flag, self._flags())}")
        return parsed, rest

    def _flags(self) -> list[str]:
        return [flag for flag in self._option_string_actions if flag.startswith("--")]


class _Version(argparse.Action):
    def __call__(self, *_: Any, **__: Any) -> NoReturn:
        level, threads = propagate.simd(), propagate.thread_count()
        raise _Finished(f"stationary {__version__} (SIMD: {level}, threads: {threads})")


def _world() -> Any:
    with contextlib.suppress(ImportError, RuntimeError):
        from mpi4py import MPI

        return MPI.COMM_WORLD
    raise ValueError("--mpi needs mpi4py and an MPI library: pip install mpi4py mpich")
