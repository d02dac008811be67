import math as maths
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stationary as sn
from sbml_files import decay, document, math, reaction, species
from stationary._core import reactions as core


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(text, encoding="utf-8", **options):
        path = tmp_path_factory.getbasetemp() / "model.xml"
        path.write_bytes(text.encode(encoding))
        return sn.Reactions.from_sbml(path, **options)

    return read


def rates(model, *counts):
    network = model._kinetics.network(tuple(model.species)).bind(model.params)
    return core.propensities(network, np.array(counts, float)).tolist()


def equations(model):
    return [equation.text for equation in model._kinetics.equations]


def rule(name, formula, kind="assignmentRule"):
    return f'<{kind} variable="{name}">{math(formula)}</{kind}>'


def assignment(name, formula):
    return f'<initialAssignment symbol="{name}">{math(formula)}</initialAssignment>'


def function(name, formula):
    return f'<functionDefinition id="{name}">{math(formula)}</functionDefinition>'


@pytest.mark.parametrize("level", [2, 3])
def test_local_parameters_and_species_that_do_not_change(read, level):
    held = [
        species("Food", 'initialAmount="7"', boundary=True),
        species("E", 'initialAmount="2"', constant=True),
    ]
    reactions = [
        reaction("eat", "Food -> 2 if", "k * Food * E", level=level, k=10),
        reaction("die", "if ->", "k * if + lambda", level=level),
    ]
    text = document(
        [species("if", 'initialAmount="5"'), *held],
        reactions,
        params={"k": 3, "lambda": 0},
        level=level,
    )
    model = read(text)
    assert dict(model.species) == {"if_": 5}
    assert equations(model) == ["eat: -> 2 if_", "die: if_ ->"]
    assert dict(model.params) == {"eat_k": 10, "Food": 7, "E": 2, "k": 3, "lambda": 0}
    assert rates(model, 5) == [140, 15]
    assert rates(model.with_params(Food=1), 5) == [20, 15]


def test_functions_rules_and_initial_assignments_are_written_out(read):
    text = decay(
        "hill(total, half) + first + make",
        start="",
        params={"a": 2, "n0": 3, "half": None, "total": None, "first": None},
        FunctionDefinitions=[
            function("square", "lambda(x, x^2)"),
            function("hill", "lambda(x, a, square(x) / (square(a) + square(x)))"),
        ],
        InitialAssignments=[
            assignment("half", "3 * a"),
            assignment("X", "2 * n0 + time"),
            assignment("first", "total"),
        ],
        Rules=[rule("total", "X + a")],
    )
    model = read(text)
    assert dict(model.species) == {"X": 6}
    assert rates(model, 4)[1] == pytest.approx(0.5 + 8 + 4)
    assert rates(model.with_params(a=1), 2)[1] == pytest.approx(0.5 + 7 + 4)


def test_a_parameter_that_only_sets_a_start_cannot_be_changed_in_vain(read):
    model = read(decay(params={"n0": 3, "spare": 1}, InitialAssignments=[assignment("X", "n0")]))
    assert dict(model.params) == {"spare": 1}


@pytest.mark.parametrize(
    ("start", "amount", "options", "volume", "count", "expected"),
    [
        ('initialAmount="6"', True, {}, None, 6, [4, 6]),
        ('initialAmount="6"', False, {}, None, 6, [4, 3]),
        ('initialAmount="0.6"', True, {}, 10, 6, [40, 6]),
        ('initialConcentration="0.31"', False, {}, 10, 6, [40, 3]),
        ('initialConcentration="0.3"', True, {}, 10, 6, [40, 6]),
        ('initialConcentration="3"', False, {"model": 'substanceUnits="item"'}, None, 6, [4, 3]),
    ],
)
def test_amounts_and_concentrations(read, start, amount, options, volume, count, expected):
    model = read(decay("X", start, amount=amount, size=2, **options), volume=volume)
    assert dict(model.species) == {"X": count}
    assert rates(model, count) == pytest.approx(expected)


@pytest.mark.parametrize("start", ['initialConcentration="3"', 'initialAmount="0.5"'])
def test_a_model_that_needs_a_volume_is_told_so(read, start):
    with pytest.raises(ValueError, match=r"model\.xml: X .* Give a volume"):
        read(decay("X", start))


@pytest.mark.parametrize("law", ["3 * X^2", "X * 3 * X", "3 * X * (X - 0.1)"])
def test_with_a_volume_no_molecule_meets_itself(read, law):
    model = read(document([species("X")], [reaction("pair", "2 X ->", law)]), volume=10)
    assert [rates(model, n)[0] for n in (0, 1, 5)] == pytest.approx([0, 0, 0.3 * 5 * 4])


def reversible(law):
    return document(
        [species("A"), species("B")],
        [reaction("bind", "A -> B", law, reversible=True)],
        params={"k": 2, "minus": -3},
    )


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("k * A - 3 * B", [10, 21]),
        ("cell * (-3 * B + A * k)", [10, 21]),
        ("k * A + minus * B", [10, 21]),
        ("-(B - A) * k", [10, 14]),
        ("(k * A - B) / (1 + A + B^2) * (3 - k)", [10 / 55, 7 / 55]),
        ("k * A * (A - 1) / 2 - B", [20, 7]),
        ("k * A * (A - 1)", [40]),
    ],
)
def test_a_reversible_law_is_split(read, law, expected):
    model = read(reversible(law))
    assert equations(model) == ["bind: A -> B", "bind reversed: B -> A"][: len(expected)]
    assert rates(model, 5, 7) == pytest.approx(expected)


@pytest.mark.parametrize(
    "law",
    ["ln(A / B)", "(A - B)^3", "A - 2", "(A - B) * (A - k * B)", "A / (A - B)", "tanh(A - B)"],
)
def test_a_reversible_law_that_cannot_be_split_is_refused(read, law):
    with pytest.raises(ValueError, match="the reaction bind: it is reversible"):
        read(reversible(law))


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("log(2, 8) + log10(100) + ln(exponentiale)", 6),
        ("root(3, 8) + sqrt(X) + 2^-1", 4.5),
        ("piecewise(1, X < 2, 2, 2 <= X < 5 && !(X == 3), 3)", 2),
        ("piecewise(1, xor(X > 1, true) || false, 7)", 7),
        ("max(1, X, 2) + min(X, 3) + rem(7, X) + quotient(7, X) + ceil(0.5) + abs(-1)", 13),
        (
            "sec(1) + arccot(X) + coth(1) + pi",
            1 / maths.cos(1) + maths.atan(0.25) + 1 / maths.tanh(1) + maths.pi,
        ),
        ("avogadro / 1e23", 6.02214179),
    ],
)
def test_the_functions_of_mathml(read, law, expected):
    assert rates(read(decay(law)), 4)[1] == pytest.approx(expected)


formulas = st.recursive(
    st.sampled_from(["X", "k", "2", "1.5", "(-3)"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("(-{})".format, inner),
        st.builds("({}^{})".format, inner, st.sampled_from(["2", "(-1)", "(1 + 2)"])),
    ),
    max_leaves=7,
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(formulas)
def test_any_arithmetic_keeps_its_value(read, law):
    try:
        expected = eval(law.replace("^", "**"), {"X": 7.0, "k": 0.37})
    except ZeroDivisionError:
        return
    found = rates(read(decay(law, params={"k": 0.37})), 7)[1]
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-9)


EVENT = (
    '<event id="dose" useValuesFromTriggerTime="true"><trigger initialValue="true" '
    f'persistent="true">{math("time > 1")}</trigger></event>'
)
PACKAGE = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
DOUBLING = [function("f0", "lambda(x, x * x)")] + [
    function(f"f{i + 1}", f"lambda(x, f{i}(f{i}(x)))") for i in range(40)
]
REFUSED = {
    r"events \(dose\)": decay(Events=[EVENT]),
    r"rate rules \(k\)": decay(params={"k": 1}, Rules=[rule("k", "1", "rateRule")]),
    "algebraic rules": decay(Rules=[f"<algebraicRule>{math('X - 1')}</algebraicRule>"]),
    "constraints": decay(Constraints=[f"<constraint>{math('X < 9')}</constraint>"]),
    r"conversion factors \(k\)": decay(params={"k": 2}, model='conversionFactor="k"'),
    r"fast reactions \(r\)": document(
        [species("X")], [reaction("r", "-> X", "1", level=2)], level=2
    ).replace("reversible=", 'fast="true" reversible='),
    "required package 'comp'": decay(root=PACKAGE),
    "kinetic law of lose: it uses a delay": decay("delay(X, 1)"),
    "rule for k: it depends on the time": decay(params={"k": 1}, Rules=[rule("k", "time")]),
    "it uses factorial": decay("factorial(X)"),
    "stoichiometry of X is 1.5": document([species("X")], [reaction("r", "-> 1.5 X", "1")]),
    "unknown species 'Y'": document([species("X")], [reaction("r", "-> Y", "1")]),
    "kinetic law of lose: unknown identifier 'k'": decay("k"),
    "parameter k has no value": decay("k", params={"k": None}),
    "X has no initial amount": decay(start=""),
    "X starts at -1": decay(start='initialAmount="-1"'),
    "identifier X occurs twice": decay(params={"X": 1}),
    "k is defined in terms of itself": decay(params={"k": 1}, Rules=[rule("k", "k + 1")]),
    "X is set both by a rule and by reactions": decay(Rules=[rule("X", "1")]),
    "calls itself": decay("f(X)", FunctionDefinitions=[function("f", "lambda(x, f(x))")]),
    "written out, it is longer": decay("f40(X)", FunctionDefinitions=DOUBLING),
    "no reaction that changes": document([species("X")], []),
    r"line \d+ is not valid SBML": decay(start='initialAmount="1,5"'),
    "the file is empty": " ",
    "not valid XML": decay()[:-20],
    "not SBML: its first element is <html>": "<html/>",
    "nested more than": decay().replace(
        "<ci> X </ci>", "<apply><abs/>" * 5000 + "<cn>1</cn>" + "</apply>" * 5000
    ),
    "formulas has more than": decay().replace(
        "<ci> X </ci>", f"<apply><plus/>{'<pi/>' * 50_000}</apply>"
    ),
    "larger than the limit": decay() + " " * 2**24,
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_supported_is_refused_by_name(read, message):
    with pytest.raises(ValueError, match=rf"model\.xml: .*{message}"):
        read(REFUSED[message])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_entity_is_never_expanded(read, tmp_path, encoding):
    (tmp_path / "count.txt").write_text("3")
    for value in ('"3"', f'SYSTEM "{(tmp_path / "count.txt").as_uri()}"'):
        text = decay().replace("<sbml", f"<!DOCTYPE sbml [<!ENTITY n {value}>]>\n<sbml")
        with pytest.raises(ValueError, match="DOCTYPE"):
            read(text.replace("<ci> X </ci>", "<cn>&n;</cn>"), encoding)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_encodings_line_ends_and_optional_packages(read, encoding):
    layout = PACKAGE.replace("comp", "layout").replace("true", "false")
    text = "\n" + decay(model='name="Schlögl"', root=layout).replace("UTF-8", encoding)
    assert rates(read(text.replace("\n", "\r\n"), encoding), 3) == [4, 3]


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.data())
def test_a_file_that_lost_a_piece_is_read_or_gets_a_value_error(read, data):
    text = reversible("k * A / cell - root(2, B)").replace("><", ">\n<").replace('" ', '"\n ')
    lines = text.split("\n")
    start = data.draw(st.integers(0, len(lines)))
    del lines[start : start + data.draw(st.integers(1, 4))]
    try:
        named = set(read("\n".join(lines)).species) <= {"A", "B"}
    except ValueError as error:
        named = "model.xml: " in str(error)
    assert named


def test_without_the_extra_it_says_what_to_install(read, monkeypatch):
    text = decay()
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(ImportError, match=r"stationary\[sbml\]"):
        read(text)
