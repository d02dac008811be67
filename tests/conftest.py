import os

# Its idle threads spin, which makes small dense problems very slow on a busy machine.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from stationary._core import propagate


@pytest.fixture(params=propagate.available_simd())
def simd(request):
    """Runs a test once for each instruction set that this processor has."""
    before = propagate.simd()
    propagate.limit_simd(request.param)
    yield request.param
    propagate.limit_simd(before)
