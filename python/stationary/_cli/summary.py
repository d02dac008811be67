"""The object that `--json` prints for a result, spectrum, branch or passage."""

import dataclasses
from typing import Any

from .._analysis.branch import Branch
from .._analysis.spectrum import Spectrum
from .._files import tables
from .._files.saving import Saved
from .._represent.distribution import Distribution, mean_and_std
from .._solvers.labels import labels_of
from .._solvers.passage.passage import Passage
from .._solvers.result import Result, answer_of


def summarise(obj: Saved) -> dict[str, Any]:
    if isinstance(obj, Result):
        own = _of_result(obj)
    elif isinstance(obj, Passage):
        own = _of_passage(obj)
    else:
        own = _of_spectrum(obj) if isinstance(obj, Spectrum) else _of_branch(obj)
    cost = dataclasses.asdict(obj.cost)
    return {**own, "model": labels_of(obj).name, "seed": obj.seed, "cost": cost}


def _of_result(result: Result) -> dict[str, Any]:
    answer: dict[str, Any]
    if isinstance(answer_of(result), Distribution):
        mean, std = mean_and_std(result.distribution)
        answer = {"variables": labels_of(result).variables}
        answer.update(mean=mean.value, mean_error=mean.error, std=std.value, std_error=std.error)
    else:
        answer = {"state": result.state}
    if result.shared is not None:
        answer.update(shared=result.shared, shared_error=result.shared_error)
    if (rate := result.escape_rate) is not None:
        answer.update(escape_rate=rate.value, escape_rate_error=rate.error)
    return {
        "kind": "result",
        "status": result.status,
        "converged": result.converged,
        "message": result.message,
        "error": result.error,
        **answer,
        "params": result.params,
        "settings": result.settings,
    }


def _of_passage(passage: Passage) -> dict[str, Any]:
    return {
        "kind": "passage",
        "status": passage.status,
        "converged": passage.converged,
        "message": passage.message,
        "time": passage.time.value,
        "time_error": passage.time.error,
        "params": passage.params,
        "settings": passage.settings,
    }


def _of_spectrum(spectrum: Spectrum) -> dict[str, Any]:
    return {
        "kind": "spectrum",
        "stable": spectrum.stable,
        "eigenvalues": tables.of(spectrum),
        "suggested_horizon": spectrum.suggested_horizon,
    }


def _of_branch(branch: Branch) -> dict[str, Any]:
    keys = ("kind", "value", "error", "frequency")
    return {
        "kind": "branch",
        "status": branch.status,
        "complete": branch.complete,
        "message": branch.message,
        "parameter": branch.parameter,
        "events": [{key: getattr(event, key) for key in keys} for event in branch.events],
        "points": branch.table(),
        "settings": branch.settings,
    }
