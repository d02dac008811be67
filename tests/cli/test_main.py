import re

import stationary as sn
from processes import python


def test_version(cli):
    pattern = rf"stationary {sn.__version__} \(SIMD: (avx512|avx2|baseline), threads: \d+\)\n"
    assert re.fullmatch(pattern, cli("--version").out)


def test_models_lists_them_all(cli):
    assert set(cli("models --json").json) == set(sn.models.__all__)
    assert "D=0.1" in cli("models").out


def test_help_imports_nothing_slow():
    done = python("-X", "importtime", "-m", "stationary", "--help", check=True)
    assert "exit codes" in done.stdout
    assert not re.search(r"\| +(scipy|matplotlib|tqdm|mpi4py)\b", done.stderr)
