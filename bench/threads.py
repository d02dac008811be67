"""Two threads against one, on a quiet machine and on a busy one; growth with the problem."""

import contextlib
import functools
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

import stationary as sn
from stationary._core import propagate

from ._harness import PRINT_PEAK_MEMORY, Comparison, Figure, measure

_LONG_BURST = """
import sys, numpy, stationary
stationary.models.desai_zwanzig().advance(numpy.zeros(100_000), float(sys.argv[1]))
"""


def rows():
    if propagate.thread_count() > 1:
        for name in ("bimodal", "half_moon", "desai_zwanzig", "rate_network"):
            ceiling = functools.partial(_ceiling, _burst(name, 100_000, 500))
            yield replace(_scaling(name, 100_000, 500, target=1.7), yardstick=ceiling)
        for name in ("bimodal", "desai_zwanzig"):
            for particles in (100, 1000, 10_000):
                yield _scaling(name, particles, 100, target=0.95)
        with _busy_machine():
            for name in ("bimodal", "desai_zwanzig"):
                # The scheduler moves a lone thread about once a burst, which halves or doubles it.
                yield _scaling(name, 100_000, 500, target=0.95, note=", busy machine", bursts=5)
    for name in ("bimodal", "desai_zwanzig"):
        work = f"{name}: time per particle, 10⁷ over 10⁵"
        sizes = Comparison(work, _burst(name, 10**5, 200), {"10⁷": _burst(name, 10**7, 200)})
        yield Figure(work, measure(sizes, rounds=3).value / 100, "×")
    short, long = (
        float(
            subprocess.check_output(
                [sys.executable, "-c", _LONG_BURST + PRINT_PEAK_MEMORY, horizon]
            )
        )
        for horizon in ("0.01", "10")
    )
    yield Figure("peak memory, 10⁴ steps over 10", long / short, "×", at_most=1.02)


def _burst(name, particles, steps):
    model = getattr(sn.models, name)()
    start = np.full((particles, model._domain.dim), 0.5)
    return functools.partial(model.advance, start, steps * model._traits.time_step, seed=0)


def _scaling(name, particles, steps, *, target, note="", bursts=1):
    burst = _burst(name, particles, steps)

    def on(threads):
        before = propagate.thread_count()
        propagate.set_thread_count(threads)
        try:
            return [burst() for _ in range(bursts)]
        finally:
            propagate.set_thread_count(before)

    work = f"{name}, {particles} particles, two threads{note}"
    same = np.testing.assert_array_equal
    return Comparison(work, lambda: on(2), {"one thread": lambda: on(1)}, target, same, repeats=5)


def _ceiling(burst):
    """The gain of two bursts that share nothing. Two virtual cores may be one real one."""

    def speed(_):
        propagate.set_thread_count(1)
        start = time.perf_counter()
        burst()
        return 1 / (time.perf_counter() - start)

    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(speed, range(2))) / pool.submit(speed, 0).result()


@contextlib.contextmanager
def _busy_machine():
    """One busy process per core. Each ends by itself if this one is killed."""
    spin = f"import os\nwhile os.getppid() == {os.getpid()}: sum(range(100_000))"
    rivals = [
        subprocess.Popen([sys.executable, "-c", spin]) for _ in range(propagate.thread_count())
    ]
    try:
        yield
    finally:
        for rival in rivals:
            rival.kill()
            rival.wait()
