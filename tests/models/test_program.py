import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

import stationary as sn

HERE = Path(__file__).parent
FILES = ["{input}", "{output}"]


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")

    def build(source):
        executable = tmp_path_factory.mktemp("with space {and} $brace") / source.stem
        subprocess.run(["cc", "-O1", source, "-o", executable, "-lm"], check=True)
        return executable

    return build


@pytest.fixture(scope="module")
def executable(build):
    return build(HERE / "puppet.c")


@pytest.fixture
def puppet(executable, tmp_path, monkeypatch):
    """Makes puppets, and afterwards checks that they left no process and no file."""
    scratch, notes = tmp_path / "scratch", tmp_path / "notes"
    scratch.mkdir()
    notes.touch()
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setattr(tempfile, "tempdir", None)

    def make(mode="", files=FILES, **options):
        return sn.Program([executable, mode, *files, "{horizon}", "{seed}", notes], **options)

    make.notes = lambda: [tuple(map(int, row.split())) for row in notes.read_text().splitlines()]
    yield make
    eventually(lambda: not any(alive(pid) for pid, _ in make.notes()))
    eventually(lambda: not any(scratch.iterdir()))


def alive(pid):
    try:
        os.kill(pid, 0)
        stat = Path(f"/proc/{pid}/stat")  # in a container, nobody may reap an orphan
        return sys.platform != "linux" or stat.read_text().rpartition(") ")[2][0] != "Z"
    except (ProcessLookupError, FileNotFoundError):
        return False


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("files", [FILES, ["-", "{output}"], ["{input}", "-"], ["-", "-"]])
@pytest.mark.parametrize("shape", [(1,), (50,), (1, 3), (2, 2), (20_000, 2)])
def test_text_keeps_every_digit(puppet, files, shape):
    x = np.random.default_rng(0).lognormal(0, 20, shape)
    model = puppet(files=files, dim=x[0].size)
    np.testing.assert_array_equal(model.advance(x, 0.1), x + 0.1)


def test_a_first_particle_is_not_taken_for_a_count(puppet):
    np.testing.assert_array_equal(puppet().advance([3, 0, 1, 1, 2], 1), [4, 1, 2, 2, 3])


def test_npy_files_and_parameters():
    script = (
        "import sys, numpy as np; _, a, b, h, n, shift = sys.argv; x = np.load(a); "
        "assert x.shape == (int(n), 2); np.save(b, x + float(shift.removeprefix('x=')))"
    )
    command = [sys.executable, "-c", script, *FILES, "{horizon}", "{n}", "x={x:.1f}"]
    model = sn.Program(command, dim=2, params={"x": 1}, format="npy")
    changed = model.with_params(x=np.float64(2.54))
    np.testing.assert_array_equal(changed.advance(np.eye(2), 1), np.eye(2) + 2.5)


def test_processes_keep_the_order_and_get_seeds_of_their_own(puppet):
    model, x = puppet(independent=True, processes=3), np.arange(10.0)
    for seed in (1, 1, 2):
        np.testing.assert_array_equal(model.advance(x, 0.5, seed=seed), x + 0.5)
    first, again, other = map(set, np.reshape([seed for _, seed in puppet.notes()], (3, 3)))
    assert first == again
    assert len(first | other) == 6
    assert all(0 < seed < 900_000_000 for seed in first | other)
    np.testing.assert_array_equal(model.advance([1.0], 0.5), [1.5])


def test_the_example_has_the_right_law(build):
    command = [build(HERE.parents[1] / "examples/square_root.c"), *FILES, "{horizon}", "{seed}"]
    model = sn.Program([*command, "{level}"], params={"level": 3}, independent=True, processes=2)
    end = model.advance(np.ones(10_000), 1, seed=0)
    assert end.mean() == pytest.approx(3 - 2 / np.e, abs=0.05)
    assert len(np.unique(end)) == len(end)
    with pytest.raises(ChildProcessError, match="LEVEL must be at least 1"):
        model.with_params(level=0).advance([1.0], 1)


@pytest.mark.parametrize(
    ("mode", "options", "cause"),
    [
        ("fork crash", {}, "signal 9"),
        ("silent", {}, "without writing"),
        ("silent", {"files": ["-", "-"]}, "printed no particles"),
        ("nan", {}, "line 4: '-nan' is not a finite number"),
        ("garbage", {}, "malformed output: line 4"),
        ("fork stubborn hang", {"timeout": 0.5}, "more than 0.5 s"),
    ],
)
def test_failures_come_with_the_end_of_standard_error(puppet, mode, options, cause):
    with pytest.raises(ChildProcessError, match=cause) as caught:
        puppet(mode, **options).advance([1, 2, 3], 0.5)
    assert "chatter 4999\n  last words" in str(caught.value)
    assert len(str(caught.value)) < 2000


def test_one_failure_ends_the_other_processes(puppet):
    with pytest.raises(ChildProcessError, match="exit code 7"):
        puppet("fork hang", independent=True, processes=3, timeout=30).advance([1, 2, -3], 1)


def test_what_a_finished_program_started_is_ended(puppet):
    assert puppet("fork stubborn").advance([1], 1) == 2
    assert len(puppet.notes()) == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_nothing_outlives_python(puppet, number):
    model = puppet("fork stubborn hang", independent=True, processes=2)
    script = (
        "import pickle, signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "pickle.load(sys.stdin.buffer).advance([1, 2], 1)"
    )
    options = {"stdin": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], **options) as python:
        python.stdin.write(pickle.dumps(model))
        python.stdin.close()
        eventually(lambda: len(puppet.notes()) == 4)
        python.send_signal(number)
        assert python.wait(20) == -number


@pytest.mark.skipif(sys.platform != "linux", reason="the guard finds such a program in /proc")
def test_nothing_outlives_a_python_killed_as_it_starts_the_program(puppet, tmp_path, monkeypatch):
    (tmp_path / "link").symlink_to(os.environ["TMPDIR"])
    monkeypatch.setenv("TMPDIR", str(tmp_path / "link"))
    script = (
        "import pickle, sys, time; from stationary._models.processes import _Running; "
        "_Running._tell_guard = lambda *_: time.sleep(60); "
        "pickle.load(sys.stdin.buffer).advance([1], 1)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as python:
        python.stdin.write(pickle.dumps(puppet("fork stubborn hang")))
        python.stdin.close()
        eventually(lambda: len(puppet.notes()) == 2)
        python.kill()
    eventually(lambda: not any(alive(pid) for pid, _ in puppet.notes()))


def test_a_file_that_is_no_program(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("hello")
    with pytest.raises(ValueError, match="not executable"):
        sn.Program([path, "{horizon}"])
    path.chmod(0o755)
    with pytest.raises(ChildProcessError, match="could not be started"):
        sn.Program([path, "{horizon}"]).advance([1], 1)


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        ("cat {horizon}", {}, "list of arguments"),
        ([], {}, "empty"),
        (["./absent", "{horizon}"], {}, "not found"),
        (["{input}"], {}, "start with the program"),
        (["cat", None], {}, "strings, paths or numbers"),
        (["cat"], {}, "needs {horizon}"),
        (["cat", "{horizn}"], {}, "did you mean 'horizon'"),
        (["cat", "{horizon.real}"], {}, "unknown placeholder"),
        (["cat", "{horizon"], {}, "unmatched brace"),
        (["cat", "{horizon:d}"], {}, "cannot fill in"),
        (["cat", "{horizon}", ">", "{output}"], {}, "no shell"),
        (["cat", "{horizon}"], {"params": {"rate": 1}}, "no {rate}"),
        (["cat", "{horizon}", "{seed}"], {"params": {"seed": 1}}, "reserved"),
        (["cat", "{horizon}", "{a}"], {"params": {"a": [1]}}, "number or a string"),
        (["cat", "{horizon}", "{a}"], {"params": {"a": np.nan}}, "finite"),
        (["cat", "{horizon}"], {"format": "csv"}, "format"),
        (["cat", "{horizon}"], {"timeout": 0}, "timeout"),
        (["cat", "{horizon}"], {"processes": 2}, "only independent"),
        (["cat", "{horizon}"], {"processes": 2, "independent": True}, "needs {seed}"),
    ],
)
def test_bad_arguments_are_named(command, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        sn.Program(command, **options)


@pytest.mark.skipif(not shutil.which("timeout"), reason="needs the timeout of coreutils")
@pytest.mark.parametrize("shell", [[], ["sh", "-c", '"$@"; true', "sh"]])
def test_a_simulator_in_a_process_group_of_its_own_is_ended(puppet, shell):
    words = puppet("fork stubborn hang")._command.words
    with pytest.raises(ChildProcessError, match="timed out"):
        sn.Program([*shell, "timeout", "30", *words], timeout=0.5).advance([1], 1)
    assert len(puppet.notes()) == 2


@pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs two cores, on Linux"
)
def test_runs_get_cores_of_their_own_when_openmp_has_bound_python():
    program = "import os; print(*os.sched_getaffinity(0), sep='.0\\n', end='.0\\n')"
    script = (
        f"import sys, stationary as sn; words = [sys.executable, '-c', {program!r}, '{{horizon}}', "
        "'{seed}']; print(*sn.Program(words, independent=True, processes=2).advance([0, 0], 1))"
    )
    environment = {**os.environ, "OMP_PROC_BIND": "true"}
    cores = subprocess.check_output([sys.executable, "-c", script], env=environment).split()
    assert set(map(float, cores)) == os.sched_getaffinity(0)
