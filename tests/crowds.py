"""Models with more than three variables, mostly interacting, and their exact answers."""

import numpy as np
from scipy import optimize, special

import stationary as sn

BATH_MEAN, BATH_PITCHFORK = 0.66614, 0.95598


def cloud(mean, std, dim, size=1000):
    return np.random.default_rng(0).normal(mean, std, (size, dim))


def bath(sigma=0.8, dt=0.002):
    """Desai and Zwanzig's model. Springs tie four more variables to x, and leave its law alone."""
    names = ["a", "b", "c", "d"]
    pull = " + ".join(f"0.5*({y} - x)" for y in names)
    drift = [f"x - x**3 - (x - mean(x)) + {pull}", *(f"0.5*(x - {y})" for y in names)]
    return sn.SDE(drift, "sigma", variables=["x", *names], params={"sigma": sigma}, dt=dt)


def herd(pull=0.6, dim=4, order="shuffled", unit=1.0):
    """A black box. Variable i relaxes at the rate 1 + i, with a spread of `unit`. The first is
    drawn to `unit` plus `pull` times its mean, so that mean is unit / (1 - pull), with the rate
    pull - 1. The second follows it, and the others have a mean of zero."""
    rates = 1.0 + np.arange(dim)

    def step(x, horizon, rng, *, pull):
        decay, mean = np.exp(-rates * horizon), x.mean(axis=0)
        rest, slow = unit / (1 - pull), np.exp((pull - 1) * horizon)
        after = mean * decay
        after[0] = rest + (mean[0] - rest) * slow
        after[1] += rest * (1 - decay[1]) + (mean[0] - rest) * 2 * (slow - decay[1]) / (1 + pull)
        x = after + (x - mean) * decay + unit * np.sqrt(1 - decay**2) * rng.standard_normal(x.shape)
        if order == "sorted":
            return x[np.argsort(x[:, -1])]
        if order == "culled":
            return x[rng.random(len(x)) < 0.9]
        return rng.permutation(x)

    return sn.Simulator(step, dim=dim, params={"pull": pull})


def market(supply=2.0, speed=0.5, dt=0.05):
    """A shared price rises with the mean of the first variable, which relaxes to 5 - price. So
    that mean is `supply`, and the price 5 - supply. The rates solve λ² + λ + speed = 0."""

    def step(x, price, horizon, rng, *, supply, speed):
        steps = max(round(horizon / dt), 1)
        h, mean = horizon / steps, x[:, 0].mean()
        after = mean
        for _ in range(steps):  # the midpoint rule
            half = after + h / 2 * (5 - price - after), price + h / 2 * speed * (after - supply)
            after, price = (
                after + h * (5 - half[1] - half[0]),
                price + h * speed * (half[0] - supply),
            )
        decay = np.exp(-horizon * np.array([1, 3, 3, 3]))
        x = x * decay + np.sqrt(1 - decay**2) * rng.standard_normal(x.shape)
        x[:, 0] += after - mean * decay[0]
        return x, price

    return sn.Simulator(step, dim=4, params={"supply": supply, "speed": speed}, shared=1.0)


def switch(bias=-3.5, dt=0.02):
    """x is normal with a variance of one, about a mean m = bias + 5 Φ(m / √2). It has two folds."""
    drift = ["-x + bias + 5*mean(ndtr(x))", "2*(x - a)", "-3*b", "3*(b - c)"]
    noise = [np.sqrt(2 - dt), 1, 1, 1]  # which gives Euler's scheme that variance
    return sn.SDE(drift, noise, variables=("x", "a", "b", "c"), params={"bias": bias}, dt=dt)


def switch_mean(bias, low, high):
    return optimize.brentq(lambda m: bias + 5 * special.ndtr(m / np.sqrt(2)) - m, low, high)


def switch_folds():
    means = np.array([-2, 2]) * np.sqrt(np.log(5 / np.sqrt(4 * np.pi)))
    return means - 5 * special.ndtr(means / np.sqrt(2))


def rhythm(gain=2.0, dt=0.01):
    """x and y are normal with a variance of one, about means of zero. With s = gain / √(4π), the
    rates of these means are s - 1 ± i s."""
    a, b = "gain*(mean(ndtr(x)) - 0.5)", "gain*(mean(ndtr(y)) - 0.5)"
    drift = [f"-x + {a} - {b}", f"-y + {a} + {b}", "3*(x - u)", "-3*v"]
    noise = [np.sqrt(2 - dt)] * 2 + [1, 1]
    return sn.SDE(drift, noise, variables=("x", "y", "u", "v"), params={"gain": gain}, dt=dt)


def rhythm_hopf(dt=0.01):
    """The gain at which Euler's scheme starts to oscillate."""
    return np.sqrt(4 * np.pi) * optimize.brentq(
        lambda s: abs(1 + dt * (s - 1 + 1j * s)) - 1, 0.5, 1.5
    )


def chain(dim=30, leak=0.2, dt=0.02):
    """Independent and linear, with a drift along the chain that makes it irreversible."""
    names = [f"u{i}" for i in range(dim)]
    matrix = _chain_matrix(dim, leak)
    drift = [
        " + ".join(f"({a})*{u}" for a, u in zip(row, names, strict=True) if a) + " + force"
        for row in matrix
    ]
    return sn.SDE(drift, 1.0, variables=names, params={"force": 0.0}, dt=dt)


def chain_rates(dim=30, leak=0.2, dt=0.02):
    """Those of the means under Euler's scheme, slowest first."""
    return np.sort(np.log(1 + dt * np.linalg.eigvals(_chain_matrix(dim, leak)).real) / dt)[::-1]


def _chain_matrix(dim, leak):
    matrix = 5.2 * np.eye(dim, k=-1) + 4.8 * np.eye(dim, k=1)
    return matrix - np.diag(matrix.sum(axis=0) + leak)
