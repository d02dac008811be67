"""Tells whether a call is the one that wrote a version 1 checkpoint."""

import hashlib
import re
import sys
from collections.abc import Mapping
from typing import Any

from ..settings import Comparison, Start
from .fingerprint import fingerprint

_WRITER = "cpython-311"
"""The files do not name their Python, so a digest of bytecode is held against this one only."""
_MOVE = "Move(axis={}, base={}, coefficients={}, channel={}, scale={}, factor={})"


def compare(old: Mapping[str, str], settings: Mapping[str, Any]) -> Comparison:
    """How the fingerprint `old` differs from the `settings` of a call."""
    start: Start = settings.get("initial") or Start(None)
    then = {**settings, "initial": start.value, "model": _model(settings["model"])}
    old, new = dict(old), fingerprint(then)
    if old.pop("horizon_given") == "False":
        old["horizon"] = "None"
    found = Comparison()
    for name in {**old, **new}:
        absent = "not set" if "." in name else "None"
        before, now = old.get(name, absent), new.get(name, absent)
        if before == now:
            continue
        if name == "initial" and start.computed and _same_but(r"checksum \w+", before, now):
            found.unchecked.append("initial, whose checksum depends on the processor")
        elif name == "model" and _other_bytecode(before, now):
            found.unchecked.append("the code of step, whose digest depends on Python's version")
        else:
            found.add_change(name, before, now)
    return found


def _same_but(pattern: str, before: str, now: str) -> bool:
    return re.sub(pattern, "", before, count=1) == re.sub(pattern, "", now, count=1)


def _other_bytecode(before: str, now: str) -> bool:
    digest = r"(?<=[\w>]):[0-9a-f]{12}(?=, )"
    return sys.implementation.cache_tag != _WRITER and _same_but(digest, before, now)


def _model(model: Mapping[str, Any]) -> str:
    match model["kind"]:
        case "SDE":
            return f"SDE({_tape(model['formulas'].value, model['constants'])}, dt={model['dt']!r})"
        case "Simulator":
            return f"Simulator({_function(model['step'])}, independent={model['independent']})"
        case "Timestepper":
            weights = None if model["conserved"] is None else model["conserved"].tolist()
            return f"Timestepper({_function(model['step'])}, conserved={weights})"
        case "Program":
            options = f"independent={model['independent']}, processes={model['processes']}"
            return f"Program({model['command']}, {options})"
    return str(model["kind"])


def _function(step: Mapping[str, Any]) -> str:
    def listed(numbers: Mapping[str, Any]) -> str:
        return "".join(f", {name}={text}" for name, text in sorted(fingerprint(numbers).items()))

    digest = f":{step['code'].bytecode}" if "code" in step else ""
    return "".join([step["name"], digest, *map(listed, [step["reads"], *step["bound"].values()])])


def _tape(formulas: Any, constants: list[float]) -> str:
    channels, kept, temporaries, stages, moves, parameters = formulas
    stages = ", ".join(f"Stage(code={code}, averages={averages})" for code, averages in stages)
    moves = ", ".join(_MOVE.format(*move) for move in moves)
    text = (
        f"Tape(channels={channels}, uniforms={constants}, kept={kept}, temporaries={temporaries}, "
        f"stages=[{stages}], moves=[{moves}], parameters={parameters})"
    )
    return hashlib.sha256(text.encode()).hexdigest()[:16]
