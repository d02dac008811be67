"""Writes small SBML files."""

import re

from stationary._models.reactions.sbml.document import library

_ADDRESSES = {2: "level2/version4", 3: "level3/version2/core"}


def math(formula):
    text = library().writeMathMLToString(library().parseL3Formula(formula))
    return re.sub(r"\s*\n\s*", "", text.partition("?>")[2])


def species(name, start='initialAmount="0"', *, amount=True, boundary=False, constant=False):
    flags = {"hasOnlySubstanceUnits": amount, "boundaryCondition": boundary, "constant": constant}
    shown = " ".join(f'{key}="{str(value).lower()}"' for key, value in flags.items())
    return f'<species id="{name}" compartment="cell" {start} {shown}/>'


def reaction(name, equation, law, *, reversible=False, level=3, **local):
    lists = ""
    for title, side in zip(("Reactants", "Products"), equation.split("->"), strict=True):
        references = [
            f'<speciesReference species="{each}" stoichiometry="{n or 1}"'
            + (' constant="true"/>' if level == 3 else "/>")
            for n, each in re.findall(r"([\d.]*) *([A-Za-z]\w*)", side)
        ]
        lists += listed(title, references)
    kind = "localParameter" if level == 3 else "parameter"
    own = [f'<{kind} id="{key}" value="{value}"/>' for key, value in local.items()]
    law = f"<kineticLaw>{math(law)}{listed(f'{kind[0].upper()}{kind[1:]}s', own)}</kineticLaw>"
    return f'<reaction id="{name}" reversible="{str(reversible).lower()}">{lists}{law}</reaction>'


def listed(title, elements):
    return f"<listOf{title}>{''.join(elements)}</listOf{title}>" if elements else ""


def document(species, reactions, *, params=None, size=1, level=3, root="", model="", **lists):
    """Further lists are given by title, such as ``Rules=[...]``."""
    parameters = [
        f'<parameter id="{key}" constant="false"' + ("/>" if v is None else f' value="{v}"/>')
        for key, v in (params or {}).items()
    ]
    parts = {
        "FunctionDefinitions": [],
        "Compartments": [f'<compartment id="cell" size="{size}" constant="true"/>'],
        "Species": species,
        "Parameters": parameters,
        "InitialAssignments": [],
        "Rules": [],
        "Constraints": [],
        "Reactions": reactions,
    } | lists
    body = "\n".join(listed(title, elements) for title, elements in parts.items())
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<sbml xmlns="http://www.sbml.org/sbml/'
        f'{_ADDRESSES[level]}" level="{level}" version="{4 if level == 2 else 2}" {root}>\n'
        f"<model {model}>\n{body}\n</model>\n</sbml>\n"
    )


def decay(law="X", start='initialAmount="3"', *, amount=True, reversible=False, **options):
    """X is made at a rate of 4, and lost by `law`."""
    reactions = [
        reaction("make", "-> X", "4"),
        reaction("lose", "X ->", law, reversible=reversible),
    ]
    return document([species("X", start, amount=amount)], reactions, **options)
