"""Models that crash, or send their own process a signal, in the burst numbered `fatal_burst`."""

import os
import signal

import numpy as np

import stationary as sn

bursts = 0
fatal_burst = int(os.environ.get("FATAL_BURST", "0"))


def _count():
    global bursts
    bursts += 1
    if bursts == fatal_burst:
        if name := os.environ.get("FATAL_SIGNAL"):
            signal.raise_signal(signal.Signals[name])
        raise ZeroDivisionError("the simulator crashed")


def _relax(x, horizon, rng, *, centre):
    _count()
    decay = np.exp(-horizon)
    return centre + decay * (x - centre) + np.sqrt(1 - decay**2) * rng.standard_normal(x.shape)


def _follow(x, shared, horizon, rng, *, centre):
    x = _relax(x, horizon, rng, centre=centre + 0.3 * shared)
    return x, np.tanh(x.mean())


def _flow(u, horizon, *, centre):
    _count()
    for _ in range(20):
        u += horizon / 20 * (centre - u - u**3 + 0.5 * np.roll(u, 1))
    return u


def _fold(u, horizon, *, centre):
    _count()
    for _ in range(20):
        u += horizon / 20 * (centre - u**2)
    return u


signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it
line = sn.Simulator(_relax, params={"centre": 1.0}, bounds=(-8, 8), independent=True)
plane = sn.Simulator(_relax, dim=2, params={"centre": 1.0}, bounds=(-8, 8))
coupled = sn.Simulator(_follow, params={"centre": 1.0}, bounds=(-8, 8), shared=0.0)
flow = sn.Timestepper(_flow, params={"centre": 1.0})
folding = sn.Timestepper(_fold, params={"centre": 1.0})
