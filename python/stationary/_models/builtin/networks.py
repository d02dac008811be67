"""The built-in reaction networks. Each is an ordinary `Reactions` that brings a name."""

from dataclasses import replace

from ..._base import checks
from ..reactions.model import Reactions


def schloegl(
    *, k1: float = 3.0, k2: float = 0.6, k3: float = 0.5, k4: float = 2.95, V: float = 25.0
) -> Reactions:
    """Schlögl's chemical switch, in a volume V: one species, with peaks near 4 and 92 molecules.

    2X → 3X at k1·X(X − 1)/V, and back at k2·X(X − 1)(X − 2)/V². X is made at k3·V, and decays at
    k4·X.
    """
    reactions = [
        ("2 X -> 3 X", "k1 * X * (X - 1) / V"),
        ("3 X -> 2 X", "k2 * X * (X - 1) * (X - 2) / V**2"),
        ("-> X", "k3 * V"),
        ("X ->", "k4 * X"),
    ]
    return _named("schloegl", reactions, {"X": 0}, k1=k1, k2=k2, k3=k3, k4=k4, V=V)


def toggle_switch(
    *, k: float = 1.0, mu: float = 0.25, k_on: float = 5.0, k_off: float = 1.0
) -> Reactions:
    """The exclusive genetic switch, started with A on. It flips about once in 10⁶ time units.

    Proteins A and B are made at rate k, decay at rate mu, and form dimers. One dimer at a time
    binds the operator O, at k_on, and stops the making of the other protein until it leaves, at
    k_off. The model is that of Allen, Warren and ten Wolde.
    """
    reactions = [
        reaction
        for P in "AB"
        for reaction in (
            (f"2 {P} -> {P}2", f"5 * {P} * ({P} - 1)"),
            (f"{P}2 -> 2 {P}", f"5 * {P}2"),
            (f"O + {P}2 -> O{P}2", f"k_on * O * {P}2"),
            (f"O{P}2 -> O + {P}2", f"k_off * O{P}2"),
            (f"-> {P}", f"k * (O + O{P}2)"),
            (f"{P} ->", f"mu * {P}"),
        )
    ]
    species = {"A": 4, "B": 0, "A2": 16, "B2": 0, "O": 0, "OA2": 1, "OB2": 0}
    return _named("toggle_switch", reactions, species, k=k, mu=mu, k_on=k_on, k_off=k_off)


def _named(
    name: str, reactions: list[tuple[str, str]], species: dict[str, int], **params: float
) -> Reactions:
    checked = {key: checks.positive(value, key) for key, value in params.items()}
    model = Reactions(reactions, species=species, params=checked)
    model._defaults = replace(model._defaults, name=name)
    return model
