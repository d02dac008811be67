"""List the built-in models and their parameters."""

import argparse
import inspect

from ... import models
from ..._base.team import Team
from ..report import Report


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace, team: Team) -> Report:
    width = max(map(len, models.__all__))
    lines, data = [], {}
    for name in sorted(models.__all__):
        make = getattr(models, name)
        about = (inspect.getdoc(make) or "").partition("\n")[0]
        params = {key: p.default for key, p in inspect.signature(make).parameters.items()}
        data[name] = {"description": about, "params": params}
        listed = " ".join(f"{key}={value}" for key, value in params.items())
        lines += [f"{name:<{width}}  {about}", f"{'':<{width}}    {listed}"]
    return Report("\n".join(lines), data)
