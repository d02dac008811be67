import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import networks
import stationary as sn
from stationary._formula.condition import Condition
from stationary._models.base import Burst
from stationary._models.dynamics import dynamics_of
from stationary._models.reactions.equation import read_equation
from stationary._models.reactions.stoichiometry import conserved_totals

NAMES = ("A", "B2", "e3", "λ", "_x")
sides = st.dictionaries(st.sampled_from(NAMES), st.integers(1, 12), max_size=4)


def written(side, gap=" "):
    return " + ".join(f"{n}{gap}{name}" if n > 1 else name for name, n in side.items())


@settings(max_examples=60, deadline=None, derandomize=True)
@given(sides, sides, st.sampled_from(["", " ", "*", " * "]), st.sampled_from(["->", " → "]))
def test_an_equation_reads_back(reactants, products, gap, arrow):
    text = f"label: {written(reactants, gap) or '∅'}{arrow}{written(products, gap)}"
    equation = read_equation(text, NAMES)
    assert (equation.reactants, equation.products) == (reactants, products)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.text("AB2e3 +-><=*:.0∅²\n", max_size=14))
def test_any_text_is_an_equation_or_gets_an_error_that_shows_it(text):
    try:
        found = set(read_equation(text, NAMES).changes) <= set(NAMES)
    except ValueError as error:
        found = repr(text) in str(error)
    assert found


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(sides, sides), min_size=1, max_size=5))
def test_conserved_totals_are_a_basis_of_what_no_reaction_changes(reactions):
    equations = [read_equation(f"{written(a)} -> {written(b)}", NAMES) for a, b in reactions]
    jumps = np.array([[e.changes.get(name, 0) for name in NAMES] for e in equations])
    totals = conserved_totals(NAMES, equations)
    weights = np.array([[t.get(name, 0) for name in NAMES] for t in totals]).reshape(-1, 5)
    assert not (jumps @ weights.T).any()
    assert len(totals) == 5 - np.linalg.matrix_rank(jumps)
    assert not totals or np.linalg.matrix_rank(weights) == len(totals)


@pytest.mark.parametrize(
    ("reactions", "species", "remarks"),
    [
        (
            [("E + S -> C", "E * S"), ("C -> E + P", "C"), ("P -> S", "P")],
            "E S C P",
            {"conserved": "E + C, S + C + P"},
        ),
        ([("2 P -> D", "P * (P - 1)"), ("D -> 2 P", "D")], "D P", {"conserved": "P + 2 D"}),
        ([("-> P", 1), ("2 P -> D", "P * (P - 1)")], "P D", {"left_out": "D"}),
        ([("Z -> X", 1), ("X -> Z", "X")], "X Z", {"left_out": "Z"}),
        ([("S + I -> 2 I", "S * I"), ("I -> R", "I")], "S I R", {"conserved": "S + I + R"}),
        ([("X -> R", "X"), ("X ->", "X")], "X R", {}),
        ([("-> X", 1)], "X", {}),
    ],
)
def test_totals_sinks_and_sources_follow_from_the_equations(reactions, species, remarks):
    model = dynamics_of(sn.Reactions(reactions, species=dict.fromkeys(species.split(), 2)))
    assert model.remarks() == remarks
    assert set(model.variables) == set(species.split()) - {remarks.get("left_out")}


def test_advance_follows_sinks_and_sources_too():
    model = sn.Reactions([("Z -> X", 5), ("X -> D", "X")], species={"Z": 1, "X": 0, "D": 0})
    start = np.tile([1, 0, 0], (4000, 1))
    end = model.advance(start, 10.0, seed=0)
    assert (end.sum(axis=1) == 1).all()
    assert end.mean(axis=0) == pytest.approx([-49, 5, 45], abs=0.6)
    assert np.array_equal(model.advance(start[:, 1], 10.0, seed=0), end[:, 1])
    assert model.advance(end, 1.0).shape == end.shape


def test_counts_are_exact_up_to_2_to_the_53():
    model = sn.Reactions([("A -> B", "A + 0 * B")], species={"A": 3, "B": 2**53 - 3})
    assert model.advance([[3, 2**53 - 3]], 100.0, seed=0).tolist() == [[0, 2**53]]
    with pytest.raises(ValueError, match=r"'A -> B' takes a count beyond 2\*\*53"):
        model.advance([[4, 2**53 - 3]], 100.0, seed=0)


def test_parameters_change_in_copies_that_survive_pickling():
    model = networks.birth_and_death()
    changed = pickle.loads(pickle.dumps(model.model().with_params(k=9)))
    assert changed.advance(np.zeros(5000), 9.0, seed=0).mean() == pytest.approx(9, abs=0.25)
    assert dynamics_of(changed).identity()["constants"] == model.model()._identity()["constants"]
    assert dict(changed.species) == {"M": 0}


def test_a_burst_stops_at_a_condition_even_in_an_explosion():
    model = dynamics_of(sn.Reactions([("X -> 2 X", "X")], species={"X": 1}))
    until = Condition("X >= 100000", model.variables, {})
    outcome = model.burst(Burst(np.full((8, 1), 100.0), 1e3, 0, until=until))
    assert (outcome.particles == 100_000).all()
    assert outcome.stopped == pytest.approx(np.log(1000), abs=0.6)


def test_growth_that_levels_off_is_no_explosion():
    model = dynamics_of(
        sn.Reactions([("X -> 2 X", "X"), ("X ->", "X * X / 2e5")], species={"X": 1})
    )
    end = model.burst(Burst(np.full((2, 1), 1000.0), 10.0, 0)).particles
    assert end == pytest.approx(2e5, rel=0.03)


@pytest.mark.parametrize("pace", [1e-7, 1e6])
def test_the_unit_of_time_follows_the_rates(pace):
    model = dynamics_of(networks.telegraph().model())
    assert model.unit_of_time == 10
    assert model.with_params(pace=pace).unit_of_time == pytest.approx(10 / pace)


def test_the_built_in_switch_is_the_published_one():
    start = np.tile(list(sn.models.toggle_switch().species.values()), (2000, 1))
    ours, theirs = (
        model.advance(start, 3.0, seed=seed)
        for seed, model in enumerate([sn.models.toggle_switch(), networks.switch().model()])
    )
    assert (ours[:, 4:].sum(axis=1) == 1).all()
    error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / 2000)
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 5 * error + 1e-3).all()


def test_the_built_in_schloegl_model_follows_its_master_equation():
    exact = networks.Projection(networks.schloegl(), [60])
    end = sn.models.schloegl().advance(np.zeros(10_000), 1.0, seed=0)
    assert end.mean() == pytest.approx(exact.law_at(1.0) @ exact.states[:, 0], abs=0.15)


@pytest.mark.parametrize(
    ("reactions", "message"),
    [
        ([("-> X", 1), ("X -> 2 X", "6 - 2 * X")], r"'X -> 2 X', '6 - 2 \* X', is -2 at X = 4"),
        ([("-> X", 1), ("X ->", "log(4 - X)")], "'X ->'.* is (-inf|NaN) at X = 4"),
        ([("X ->", "X / X * X")], "'X ->'.* is NaN at X = 0"),
        ([("X ->", "1 / (3 - X)")], "'X ->'.* is inf at X = 3"),
        ([("2 X ->", "X")], "'2 X ->' takes X below zero, from 1"),
        ([("X ->", "X"), ("X -> 2 X", "9 * X")], "explodes: the reaction 'X -> 2 X'"),
        ([("2 X -> 3 X", "X * (X - 1)")], "explodes: the reaction '2 X -> 3 X'"),
        ([("-> X", 1e13), ("X ->", "1e12 * X")], "horizon=100 takes more than 1e.12 events"),
    ],
)
def test_a_fault_in_a_run_names_its_reaction(reactions, message):
    with pytest.raises(ValueError, match=message):
        sn.Reactions(reactions, species={"X": 3}).advance(np.full(20, 3), 100.0, seed=0)


@pytest.mark.parametrize(
    ("reactions", "options", "message"),
    [
        ([("-> Y", 1)], {}, "'-> Y': unknown species 'Y'"),
        ([("-> X", "k * Y")], {}, "reaction '-> X'.*unknown name 'k'.* neither species nor"),
        ([("X <-> 2 X", 1)], {}, "each direction as a reaction of its own"),
        ([("X = 2 X", 1)], {}, "needs one arrow"),
        ([("-> 0.5 X", 1)], {}, "a whole number and a species"),
        ([("-> X", "mean(X)")], {}, "'-> X' holds an average"),
        ([("-> X", lambda X: X)], {}, "'-> X' must be a formula or a number"),
        ([("-> X", np.nan)], {}, "'-> X' must be finite"),
        (("-> X", "1"), {}, "an equation and its propensity"),
        ("-> X", {}, "must be a list of pairs"),
        ([], {}, "reactions is empty"),
        ([("-> X", 1)], {"species": ["X"]}, "species must be a dict"),
        ([("-> X", 1)], {"species": {"X": 0, "2 Y": 0}}, "species holds '2 Y'"),
        ([("-> X", 1)], {"species": {"X": -1}}, "count of X must be at least 0"),
        ([("-> X", 1)], {"species": {"X": 0.5}}, "count of X must be a whole number"),
        ([("-> X", 1)], {"species": {"X": 2**53 + 1}}, r"at most 2\*\*53"),
        ([("-> X", 1)], {"params": {"X": 1}}, "both species and params"),
        ([("-> X", 1)], {"params": {"k": "1"}}, "parameter k must be a number"),
    ],
)
def test_bad_arguments(reactions, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sn.Reactions(reactions, **{"species": {"X": 0}, **options})


@pytest.mark.parametrize("x", [[0.5], [-1], [1e17], [[1, 2]]])
def test_advance_takes_only_counts(x):
    with pytest.raises(ValueError, match=r"whole number from 0|must have shape"):
        networks.birth_and_death().model().advance(x, 1.0)
