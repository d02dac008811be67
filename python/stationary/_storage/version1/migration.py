"""Turns the state in a version 1 checkpoint into that of version 2, as plain data."""

from typing import Any

from ..codec import Node

_RECORDS = {
    "Answer": "answer",
    "CoarseState": "coarse-state",
    "Conditions": "conditions",
    "Cost": "cost",
    "Density": "grid-partition",
    "Domain": "domain",
    "FlowPoint": "flow-point",
    "Found": "event",
    "Gauge": "gauge",
    "Grid": "grid",
    "GridDistribution": "grid-distribution",
    "Iteration": "iteration",
    "Ledger": "ledger",
    "Moves": "counts",
    "ParticlePoint": "particle-point",
    "Pool": "pool",
    "Probe": "probe",
    "Rates": "rates",
    "Record": "relaxation-record",
    "Repeats": "repeats",
    "Search": "search",
    "Sighting": "sighting",
    "Site": "iterate",
    "Slices": "slices",
    "SlowMode": "slow-mode",
    "State": "relaxation",
    "_State": "rounds",
    "Trace": "trace",
    "Travel": "travel",
    "Walk": "walk",
}
"""The record that each class became. Version 1 also named its module, which adds nothing."""

_RENAMED = {
    "coarse-state": {"density": "partition"},
    "particle-point": {"site": "iterate"},
    "pool": {"moves": "counts"},
    "search": {
        "site": "iterate",
        "last_noise": "burst_noise",
        "fruitless": "stagnation",
        "tuned_spread": "spread",
        "staked": "before_noisy_step",
    },
}
_NOW_TUPLES = ("costs", "history", "norms", "points", "probes", "sightings")
_PARTS_OF_SEARCH = {
    "descent": "far steps last_step burst_noise least_residual best stagnation circled travel",
    "tuning": "spread longest lengthened shortened was_blind",
    "wells": "restarts before_noisy_step",
}
_DROPPED_FROM_SEARCH = "eased", "filled"


def migrate(old: Any) -> Any:
    """The tree `old`, converted from its leaves up."""
    if isinstance(old, list | tuple):
        return type(old)(map(migrate, old))
    if not isinstance(old, Node):
        return old
    name = _RECORDS[old.name.rpartition(".")[2]]
    fields = {}
    for key, value in old.fields.items():
        frozen = tuple(value) if key in _NOW_TUPLES and isinstance(value, list) else value
        fields[_RENAMED.get(name, {}).get(key, key)] = migrate(frozen)
    if name == "search":
        fields = {key: value for key, value in fields.items() if key not in _DROPPED_FROM_SEARCH}
        for part, keys in _PARTS_OF_SEARCH.items():
            held = fields.keys() & keys.split()  # early files lack some
            fields[part] = Node(part, {key: fields.pop(key) for key in held})
    if ledger := fields.pop("ledger", None):  # each solver kept it in its own state
        return Node("run", {"state": Node(name, fields), "ledger": ledger})
    return Node(name, fields)
