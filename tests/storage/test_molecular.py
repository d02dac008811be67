import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stationary._storage.particle_file import read_particles

PLANE = [[1.5, -0.25], [0.5, 3.0]]
COLVAR = "#! FIELDS time y x metad.bias\n#! SET min_x -pi\n 0.0 -0.25 1.5 0\n 0.2 3.0 0.5 7\n"
XVG = """# made by gmx
@    title "x against y"
@    xaxis  label "Time (ps)"
@    yaxis  label "(nm)"
@TYPE xy
@ legend on
@ s0 legend "y"
@ s1 legend "x"
  0.0  -0.25  1.5
  0.2   3.0   0.5
"""


def frame(columns, *rows, box="pp pp pp\n-1 4\n-1 7\n0 1"):
    atoms = f"ITEM: NUMBER OF ATOMS\n{len(rows)}\nITEM: BOX BOUNDS {box}\nITEM: ATOMS {columns}\n"
    return f"ITEM: TIMESTEP\n100\n{atoms}" + "".join(f"{row}\n" for row in rows)


DUMP = frame("id x y", "1 9 9", "2 9 9") + frame("id type y x", "2 1 3.0 0.5", "1 1 -0.25 1.5")
FRACTIONS = ("1 0.5 0.25 0", "2 0.125 0.5 0")


@pytest.fixture
def read(tmp_path):
    def read(text, variables="xy", name="data"):
        (tmp_path / name).write_text(text)
        return read_particles(tmp_path / name, tuple(variables), cautious=True).tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        COLVAR,
        "#! FIELDS y x\n-0.25 1.5\n3.0 0.5\n",
        "#! FIELDS time x y\n0 1.5 -0.25\n#! FIELDS time y x\n0 3.0 0.5\n",
        "#! FIELDS time phi psi metad.bias\n0 1.5 -0.25 0\n1 0.5 3.0 2\n",
        XVG,
        XVG + "&\n",
        XVG.replace("s0 legend", "legend string 0").replace("s1 legend", "legend string 1"),
        '@TYPE xydy\n@ s0 legend "y"\n@ s1 legend "x"\n0 -0.25 9 1.5 9\n1 3.0 9 0.5 9\n',
        '@ xaxis label "Phi"\n@ yaxis label "Psi"\n1.5 -0.25 ALA-2\n0.5 3.0 ALA-2\n',
        '@ xaxis label "Time (ps)"\n@ yaxis label "y"\n0 1.5 -0.25\n1 0.5 3.0\n',
        DUMP,
        "ITEM: UNITS\nlj\nITEM: TIME\n0.5\n" + DUMP,
        frame("id element xu yu zu", "1 Ar 1.5 -0.25 0", "2 Ar 0.5 3.0 0"),
        frame("id type xs ys zs", "1 1 0.5 0.09375 0", "2 1 0.3 0.5 0"),
    ],
)
def test_columns_go_by_name(read, text):
    np.testing.assert_allclose(read(text), PLANE)


def test_names_that_no_variable_can_have(read):
    assert read("#! FIELDS time d.y d.x\n0 1 2\n", ["d_x", "d_y"]) == [[2, 1]]
    assert read(XVG.replace('"x"', '"Kinetic En."'), ["kinetic_en"]) == [[1.5], [0.5]]
    assert read("0 1.5\n1 0.5\n", "x", "bare.xvg") == [[1.5], [0.5]]
    assert read(COLVAR, ["time"]) == [[0], [0.2]]


@pytest.mark.parametrize(
    "box", ["xy xz yz pp pp pp\n-1 5 -2\n0 8 0\n0 1 0", "abc origin pp\n4 0 0 1\n-2 8 0 0\n0 0 1 0"]
)
def test_fractions_of_a_tilted_box(read, box):
    assert read(frame("id xs ys zs", *FRACTIONS, box=box)) == [[2.5, 2], [0.5, 4]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#! FIELDS time x\n0 1.5\n1 0.5\n", "line 1: cannot match 1 column .* besides time"),
        ("#! FIELDS time y xx\n0 1 2\n", "line 1: cannot match"),
        (COLVAR + " 0.4 1.0\n", "line 5.* has 2 columns"),
        (COLVAR + "# FIELDS time x y b\n0 1 2 3\n", "line 5: a header must begin"),
        (COLVAR.replace("3.0", "nan"), "line 4.*finite"),
        ("#! FIELDS x y\n", "no rows"),
        ('@ s0 legend "y"\n0 1\n1 2\n', "besides time"),
        (XVG.replace('"y"', "“y”"), "line 7.*straight quotes"),
        (XVG + "&\n0 1 2\n", "line 11: a second data set"),
        (DUMP.rpartition("1 1 -")[0], "has 1 atoms, and should have 2"),
        (DUMP + "ITEM: TIMESTEP\n200\n", "last frame has no"),
        (frame("id type x", "1 1 0.5"), "besides id, type"),
        *(
            (f"{line}\n0.1 1.5\n0.2 0.5\n", "line 1")
            for line in (
                "#! FIELD y x",
                "#FIELDS y x",
                "# FIELDS time x",
                "# 1=y 2=x (in nm)",
                "% y x z",
                "The columns are y and x",
                "pos_y pos_x",
                "time position",
            )
        ),
        ("x y\n1.5 2.5\n# y x\n2.5 1.5\n", "line 3.*seems to name the columns"),
    ],
)
def test_nothing_is_guessed(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


LINES = (COLVAR + XVG + DUMP + frame("id xs ys zs", *FRACTIONS) + "&\n@TYPE xydy\n#\n").split("\n")


@settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    text=st.sampled_from([COLVAR, XVG, DUMP, frame("id xs ys zs", *FRACTIONS)]),
    edits=st.lists(st.tuples(st.integers(0, 30), st.sampled_from(LINES)), max_size=4),
)
def test_any_damage_gives_particles_or_a_clear_error(read, text, edits):
    lines = text.split("\n")
    for index, line in edits:
        lines[index % len(lines)] = line
    try:
        outcome = np.array(read("\n".join(lines)))
    except ValueError as error:
        outcome = str(error)
    assert "data: " in outcome if isinstance(outcome, str) else outcome.shape[1] == 2
