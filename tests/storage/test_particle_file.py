import io

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stationary._storage import particle_file

PLANE = [[1.5, -0.25], [0.001, 3.0], [-2.0, 4.75], [1234.5, 0.05]]
LINE = [[x] for x, _ in PLANE]
CLEAN = "1.5,-0.25\n0.001,3.0\n-2.0,4.75\n1234.5,0.05\n"
SPACED = CLEAN.replace(",", " ")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SWAPPED = "".join(f"{y},{x}\n" for x, y in PLANE)
COLUMN = "".join(f"{x}\n" for x, _ in PLANE)

fuzz = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@pytest.fixture
def read(tmp_path):
    def read(data, variables="xy", cautious=True):
        path = tmp_path / "particles.csv"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return particle_file.read_particles(path, tuple(variables), cautious=cautious).tolist()

    return read


def numbered(text, form="{},", start=0):
    return "".join(f"{form.format(i)}{row}\n" for i, row in enumerate(text.splitlines(), start))


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        SPACED,
        GERMAN,
        GERMAN.replace(";", " "),
        GERMAN.replace(";", "\t"),
        GERMAN.replace("1234,5", "1.234,5"),
        GERMAN.replace("1234,5", "1\u202f234,5"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", ",\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n") + "\x1a",
        CLEAN.replace("\n", "\n\n,\n"),
        CLEAN.replace("\n", " # note, 1\n% more\n"),
        CLEAN.replace("-", "−"),
        SPACED.replace("0.001", "1.0D-3").replace("3.0", "0.3+001"),
        "4\n" + SPACED,
        "Run 3\n" + SPACED,
        "a,b\n" + CLEAN,
        "sep=;\nx;y\n" + GERMAN,
        "Particles, run 7 of 2024\n\nN,4\nY,X\n" + SWAPPED,
        "y (µm),x [µm]\n" + SWAPPED,
        "y,x\nm,m\n" + SWAPPED,
        "# y x\n" + SWAPPED.replace(",", " "),
        "# columns: y, x\n# made today\n" + SWAPPED.replace(",", " "),
        "y (m)  x (m)\n-----  -----\n" + SWAPPED.replace(",", " "),
        "x,y\n" + CLEAN.replace("3.0\n", "3.0\nx,y\n"),
        "x,y,note\n" + CLEAN,
        "x,y,note\n" + CLEAN.replace("3.0\n", "3.0,odd one\n"),
        "x,y,note\n" + CLEAN.replace("\n", ",fine\n", 3),
        numbered(CLEAN),
        numbered(SPACED, "{:.3e} ", 1),
        numbered(SPACED, "Ar "),
        ",0,1\n" + numbered(CLEAN),
        ",a,b\n" + numbered(CLEAN, "{}7,"),
        '"y" "x"\n' + numbered(SWAPPED.replace(",", " "), '"{}" ', 1),
        "mass,y,x\n" + numbered(SWAPPED, "{}.5,"),
        "1.5 0.001 -2 1234.5\n-0.25 3 4.75 0.05\n",
        *(f"Größe µ\nx;y\n{GERMAN}".encode(code) for code in ("utf-8-sig", "utf-16", "utf-32")),
        *(f"Größe µ\nx;y\n{GERMAN}".encode(code) for code in ("utf-16-be", "cp1252", "cp850")),
        npy(np.array(PLANE)),
        npy(np.array(PLANE).T),
        npy(np.array([(y, x) for x, y in PLANE], [("y", "f8"), ("x", ">f8")])),
    ],
)
def test_two_variables(read, data):
    assert read(data) == read(data, cautious=False) == PLANE


@pytest.mark.parametrize(
    "data",
    [
        COLUMN,
        "position\n" + COLUMN,
        "A long title, with 2 commas, too\nx\n" + COLUMN,
        "4\n" + COLUMN,
        COLUMN.replace(".", ","),
        COLUMN.replace("\n", " "),
        numbered(COLUMN),
        ",0\n" + numbered(COLUMN),
        "y,x\n" + SWAPPED,
        npy(np.ravel(LINE)),
    ],
)
def test_one_variable(read, data):
    assert read(data, "x") == read(data, "x", cautious=False) == LINE


def test_whole_numbers_with_commas(read):
    assert read("3,14\n2,5\n") == [[3, 14], [2, 5]]
    assert read("x\n3,14\n2,5\n", "x") == [[3.14], [2.5]]
    assert read("0,14\n1,5\n2,7\n", "x") == [[14], [5], [7]]
    assert read("y,x\n3,14\n2,5\n", "x") == [[14], [5]]


def test_a_program_may_start_with_zero(read):
    assert read("0\n" + COLUMN, "x", cautious=False) == [[0], *LINE]


@pytest.mark.parametrize(
    ("data", "variables", "words"),
    [
        ("", "x", "no rows of numbers"),
        ("x,y\n", "xy", "no rows of numbers"),
        ("3,14\n2,5\n", "x", "line 1.*decimal comma, or two columns"),
        ("1,234\t5\n2,500\t6\n", "xy", "line 1.*decimals or thousands"),
        (GERMAN.replace("4,75", "4.750"), "xy", "line 3.*decimal comma"),
        ("0\n" + COLUMN, "x", "line 1.*particle, or a header"),
        (CLEAN, "x", "line 1.*2 columns"),
        (numbered(COLUMN), "xy", "1 column of numbers besides the index"),
        ("v,x\n" + CLEAN, "xy", r"line 1.*\(v, x\)"),
        ("x,x\n" + CLEAN, "x", "line 1.*which one is 'x'"),
        (CLEAN.replace("3.0", "3.0,1"), "xy", "line 2.*3 columns"),
        ("7.5\n" + CLEAN, "xy", "line 1.*1 column"),
        (CLEAN.replace("-0.25", "oops"), "xy", "line 1.*neither"),
        (CLEAN.replace("4.75", "4.7.5"), "xy", "line 3.*not a number"),
        (CLEAN.replace("-2.0", ""), "xy", "line 3.*missing"),
        ("x\nabout " + COLUMN, "x", "line 2.*not a row of numbers"),
        (COLUMN.replace("1.5", "1.5x"), "x", "line 1"),
        (COLUMN.replace("1.5", "NaN"), "x", "line 1.*finite"),
        (COLUMN.replace("-2.0", "#DIV/0!"), "x", "line 3.*finite"),
        (COLUMN.replace("-2.0", "1e999"), "x", "line 3.*finite"),
        ("id,x\n" + numbered(COLUMN) + "mean,3.5\n", "x", "line 6.*not a particle"),
        (b"1\n2\n3.5\n4.5\n\0\0", "x", "line 5.*binary"),
        (b"PK\x03\x04", "x", "workbook"),
        (npy(np.zeros(9))[:-8], "x", "truncated"),
        (npy(np.array([{}])), "x", "pickled"),
        (npy(np.ones(3, complex)), "x", "real numbers"),
        (npy(np.ones((5, 3))), "xy", "shape"),
    ],
)
def test_refusals_name_the_line_and_the_cause(read, data, variables, words):
    with pytest.raises(ValueError, match=f"particles.csv: .*{words}"):
        read(data, variables)


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(particle_file, "MAX_TEXT_BYTES", 10)
    with pytest.raises(ValueError, match="limit"):
        read(CLEAN)


@fuzz
@given(
    rows=st.lists(st.tuples(*[st.floats(-1e300, 1e300)] * 2), min_size=1, max_size=6),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    exponent=st.sampled_from("eED"),
    title=st.sampled_from(["", "# a, b; c\n", "My particles\n\n"]),
    header=st.booleans(),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
)
def test_any_dialect_is_exact(read, rows, dialect, exponent, title, header, end, encoding):
    delimiter, mark = dialect
    body = "".join(f"{x:.17e}{delimiter}{y:.17e}\n" for x, y in rows)
    body = body.replace(".", mark).replace("e", exponent)
    content = title + f"x{delimiter}y\n" * header + body
    assert read(content.replace("\n", end).encode(encoding)) == [list(row) for row in rows]


PIECES = [*"\n\n\n,,;\t \"'#.-+eD|:xy01", "2.5", "1,5", "1.234", "nan", "(m)", "²", "\u00a0"]


@fuzz
@given(
    data=st.binary(max_size=40)
    | st.lists(st.sampled_from(PIECES), max_size=30).map("".join)
    | st.builds(
        lambda at, junk: npy(np.array(PLANE))[:at] + junk + npy(np.array(PLANE))[at + len(junk) :],
        st.integers(6, 130),
        st.binary(max_size=3),
    ),
    variables=st.sampled_from(["x", "xy"]),
)
def test_anything_gives_particles_or_a_clear_error(read, data, variables):
    try:
        outcome = np.array(read(data, variables))
    except ValueError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert "particles.csv: " in outcome
    else:
        assert outcome.shape[1] == len(variables)
        assert np.isfinite(outcome).all()
