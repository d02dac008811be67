"""How results, spectra, branches and passages are stored, field by field.

The keys and array names here are the file format, which docs/file-format.md describes. They stay
as they are whatever becomes of the classes, and a reader ignores those that it does not know.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias, get_args

import numpy as np

from .._analysis.branch import Branch, BranchStatus, Event, EventKind, fork_of, position_of
from .._analysis.spectrum import Spectrum
from .._base import checks
from .._represent import stored
from .._represent.distribution import Distribution, Estimate
from .._solvers.labels import Labels, labels_of
from .._solvers.passage.passage import Passage, route_of
from .._solvers.result import Cost, Iteration, Result, Status, answer_of
from .._solvers.walkers.leaving import Route
from .._storage.arrays import Reader, Writer

Fields: TypeAlias = Mapping[str, Any]

_COST = {"bursts": int, "simulated_time": float, "particle_time": float, "seconds": float}
_ROUTE = ("waiting", "escaping", "arriving")
_HISTORY = {"bursts": int, "residual": float, "step": float, "noise": float}


def write_result(result: Result, out: Writer) -> Fields:
    labels, answer = labels_of(result), answer_of(result)
    out.put(shared=result.shared, shared_error=result.shared_error, positions=labels.positions)
    for name, kind in _HISTORY.items():
        column: Any = np.array([getattr(entry, name) for entry in result.history], kind)
        out.within("history").put(**{name: column})
    if isinstance(answer, Distribution):
        form = stored.write(answer, out)
    else:
        form = "state"
        out.put(state=answer)
    return {
        **_write_origin(result),
        "form": form,
        "status": result.status,
        "message": result.message,
        "error": result.error,
        "variables": labels.variables,
        "params": result.params,
        "settings": result.settings,
        "chosen": labels.chosen,
    } | ({"escape_rate": [rate.value, rate.error]} if (rate := result.escape_rate) else {})


def read_result(fields: Fields, source: Reader) -> Result:
    form, variables = fields["form"], _read_variables(fields)
    answer = source.get("state") if form == "state" else stored.read(form, source)
    if isinstance(answer, Distribution) and answer.dim != len(variables):
        raise ValueError("the variables do not match the bounds")
    shared = source.optional("shared")
    columns = [source.get(f"history/{name}", (None,), kind) for name, kind in _HISTORY.items()]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    positions = source.optional("positions", getattr(answer, "shape", None))
    return Result(
        Labels(_read_name(fields), variables, positions, tuple(fields["chosen"])),
        answer,
        **_read_origin(fields),
        status=fields["status"],
        message=str(fields["message"]),
        error=float(fields["error"]),
        history=tuple(Iteration(**dict(zip(_HISTORY, row, strict=True))) for row in rows),
        params=dict(fields["params"]),
        settings=dict(fields["settings"]),
        shared=shared,
        shared_error=None if shared is None else source.get("shared_error", shared.shape),
        escape_rate=_read_estimate(fields["escape_rate"]) if "escape_rate" in fields else None,
    )


def write_passage(passage: Passage, out: Writer) -> Fields:
    if (route := route_of(passage)) is not None:
        out.within("route").put(**{name: getattr(route, name) for name in _ROUTE})
    return {
        **_write_origin(passage),
        "time": [passage.time.value, passage.time.error],
        "status": passage.status,
        "message": passage.message,
        "variables": labels_of(passage).variables,
        "params": passage.params,
        "settings": passage.settings,
        "route": route and route.names,
    }


def read_passage(fields: Fields, source: Reader) -> Passage:
    route = None
    if fields["route"] is not None:
        names = tuple(map(str, fields["route"]))
        samples = [source.get(f"route/{name}", (None, len(names))) for name in _ROUTE]
        if len(names) not in (1, 2) or not all(x.size and np.isfinite(x).all() for x in samples):
            raise ValueError("the route is not made of points on a line or in a plane")
        route = Route(names, *samples)
    checks.choice(fields["status"], "status", get_args(Status))
    return Passage(
        Labels(_read_name(fields), tuple(map(str, fields["variables"]))),
        route,
        **_read_origin(fields),
        time=_read_estimate(fields["time"]),
        status=fields["status"],
        message=str(fields["message"]),
        params=dict(fields["params"]),
        settings=dict(fields["settings"]),
    )


def _read_estimate(pair: Any) -> Estimate:
    value, error = map(float, pair)
    return Estimate(value, error)


def write_spectrum(spectrum: Spectrum, out: Writer) -> Fields:
    out.put(
        eigenvalues=spectrum.eigenvalues,
        errors=spectrum.errors,
        modes=spectrum.modes,
        positions=spectrum.positions,
    )
    return {
        **_write_origin(spectrum),
        "stable": spectrum.stable,
        "suggested_horizon": spectrum.suggested_horizon,
        "variables": labels_of(spectrum).variables,
    }


def read_spectrum(fields: Fields, source: Reader) -> Spectrum:
    eigenvalues = source.get("eigenvalues", (None,), complex)
    modes = source.get("modes", dtype=complex if source.is_complex("modes") else float)
    if modes.shape[:1] != eigenvalues.shape:
        raise ValueError("the modes do not match the eigenvalues")
    return Spectrum(
        Labels(_read_name(fields), _read_variables(fields)),
        **_read_origin(fields),
        eigenvalues=eigenvalues,
        errors=source.get("errors", eigenvalues.shape),
        modes=modes,
        positions=source.optional("positions"),
        suggested_horizon=float(fields["suggested_horizon"]),
    )


def write_branch(branch: Branch, out: Writer) -> Fields:
    out.put(values=branch.values, stable=branch.stable, eigenvalues=branch.eigenvalues)
    return {
        **_write_origin(branch),
        "parameter": branch.parameter,
        "status": branch.status,
        "message": branch.message,
        "settings": branch.settings,
        "events": [_write_event(e, out.within(f"events/{i}")) for i, e in enumerate(branch.events)],
        "results": [
            write_result(r, out.within(f"results/{i}")) for i, r in enumerate(branch.results)
        ],
    }


def read_branch(fields: Fields, source: Reader) -> Branch:
    results = [
        read_result(f, source.within(f"results/{i}")) for i, f in enumerate(fields["results"])
    ]
    events = [_read_event(f, source.within(f"events/{i}")) for i, f in enumerate(fields["events"])]
    checks.choice(fields["status"], "status", get_args(BranchStatus))
    return Branch(
        Labels(_read_name(fields)),
        **_read_origin(fields),
        parameter=_read_parameter(fields["parameter"]),
        values=source.get("values", (len(results),)),
        results=tuple(results),
        stable=source.get("stable", (len(results),), bool),
        eigenvalues=source.get("eigenvalues", (len(results), None), complex),
        events=tuple(events),
        status=fields["status"],
        message=str(fields["message"]),
        settings=dict(fields["settings"]),
    )


def _write_event(event: Event, out: Writer) -> Fields:
    out.put(fork=fork_of(event))
    return {
        "kind": event.kind,
        "value": event.value,
        "error": event.error,
        "frequency": event.frequency,
        "position": position_of(event),
        "result": write_result(event.result, out),
    }


def _read_event(fields: Fields, source: Reader) -> Event:
    checks.choice(fields["kind"], "event", get_args(EventKind))
    return Event(
        float(fields["position"]),
        source.optional("fork", (3, None)),
        kind=fields["kind"],
        value=float(fields["value"]),
        error=float(fields["error"]),
        frequency=None if fields["frequency"] is None else float(fields["frequency"]),
        result=read_result(fields["result"], source),
    )


def _write_origin(obj: Result | Spectrum | Branch | Passage) -> Fields:
    cost = {name: getattr(obj.cost, name) for name in _COST}
    return {"model": labels_of(obj).name, "seed": obj.seed, "cost": cost}


def _read_origin(fields: Fields) -> Fields:
    cost = Cost(**{name: kind(fields["cost"][name]) for name, kind in _COST.items()})
    return {"seed": int(fields["seed"]), "cost": cost}


def _read_variables(fields: Fields) -> tuple[str, ...]:
    """Checked as a model's are: a spreadsheet would run a column's title such as ``=1+1``."""
    return checks.variables(fields["variables"]) if fields["variables"] else ()


def _read_parameter(name: object) -> str:
    if not isinstance(name, str) or not name.isidentifier():
        raise ValueError(f"the parameter is {name!r:.40}, which is not a valid name")
    return name


def _read_name(fields: Fields) -> str | None:
    return None if fields["model"] is None else str(fields["model"])
