"""The answer of a solve: a probability distribution that knows its own uncertainty."""

import copy
import numbers
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks, seeds
from .._base.domain import Domain, default_names
from .._base.types import Array, Seed
from .._formula.observable import Expression, Function, traced
from .._formula.spelling import as_text
from .._storage.columns import in_order_of
from .estimate import Estimate as Estimate
from .pointwise import NotPointwise, checked_values_at, values_at
from .pointwise import Observable as Observable

Statistic = Callable[[Array], Array]
"""From (n, dim) points to (n, 1) finite values."""
D = TypeVar("D", bound="Distribution")

_DRAWN, _DRAWN_VALUES, _FEWEST_DRAWN = 2**14, 2**21, 64
"""The points of a sample that stands for a distribution, and the numbers that it may hold."""


class Distribution(ABC):
    """A probability distribution, as found by `solve`.

    Points have shape (n,) in one dimension and (n, dim) otherwise.
    """

    _domain: Domain
    _scope: tuple[tuple[str, ...], Mapping[str, Any]] | None = None
    """The variables and the parameters that a formula may name."""
    _plain_sample = False
    """Whether a function is handed equal masses, so that it may take its own averages."""

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._domain.dim

    def sample(self, n: int, seed: Seed = None) -> Array:
        """Draw `n` independent points."""
        rng = seeds.generator(seeds.resolve(seed))
        return checks.as_users_see(self._sample(checks.count(n, "n", minimum=0), rng))

    def pdf(self, x: ArrayLike) -> Any:
        """The density at `x`. For integer-valued states, the probability of each value."""
        return self._pointwise(self._pdf, x)

    def cdf(self, x: ArrayLike) -> Any:
        """The probability that every variable is at most its entry in `x`."""
        return self._pointwise(self._cdf, x)

    def mean(self) -> Any:
        """The mean: a float in one dimension, otherwise shape (dim,)."""
        mean = self._mean_and_variance()[0]
        return float(mean[0]) if self.dim == 1 else mean

    def cov(self) -> Any:
        """The covariance: a float in one dimension, otherwise shape (dim, dim)."""
        cov = self._moments()[1]
        return float(cov[0, 0]) if self.dim == 1 else cov

    def std(self) -> Any:
        """The standard deviation: a float in one dimension, otherwise shape (dim,)."""
        std = np.sqrt(self._mean_and_variance()[1])
        return float(std[0]) if self.dim == 1 else std

    def quantile(self, p: ArrayLike) -> Any:
        """The value below which a fraction `p` of the mass lies. One dimension only."""
        if self.dim != 1:
            raise ValueError(
                f"quantile needs one dimension; this distribution has {self.dim}. Use "
                f"marginal({variables_of(self)[0]!r}).quantile for one variable"
            )
        levels = checks.finite_array(p, "p")
        if ((levels < 0) | (levels > 1)).any():
            raise ValueError("p must lie between 0 and 1")
        return self._quantile(levels.ravel()).reshape(levels.shape)[()]

    def marginal(self, f: str | int | Observable) -> "Distribution":
        """The distribution of one variable, or of one function of the variables.

        Parameters
        ----------
        f : str, int or callable
            A variable's name or index, a formula as for `Result.expect`, or a function that takes
            particles and returns one number for each.
        """
        names, params = self._scope or (default_names(self.dim), {})
        if isinstance(f := as_text(f), str) and f.strip() in names:
            f = names.index(f.strip())
        if isinstance(f, int | np.integer) and not isinstance(f, bool):
            if not -self.dim <= f < self.dim:
                raise ValueError(f"there is no variable {f}: the indices end at {self.dim - 1}")
            axis = int(f) % self.dim
            return named(self if self.dim == 1 else self._variable(axis), [names[axis]], params)
        if not (isinstance(f, str) or callable(f)):
            raise TypeError(
                f"f must be a variable's name or index, a formula or a function, not {f!r:.80}"
            )
        return named(self._image_of(f), default_names(1), params)

    def __repr__(self) -> str:
        mean, std = (
            np.array2string(np.asarray(v), precision=5, threshold=8)
            for v in (self.mean(), self.std())
        )
        return f"<Distribution: mean {mean}, standard deviation {std}>"

    def _parse(self, formula: str) -> Expression:
        names, params = self._scope or (default_names(self.dim), {})
        return Expression(formula, names, params, "the formula")

    def _traced(self, f: Observable) -> Expression | None:
        return traced(f, draw(self, _FEWEST_DRAWN))

    def _image_of(self, f: str | Observable) -> "Distribution":
        def image(g: Observable, at: Callable[..., NDArray[Any]] = values_at) -> Distribution:
            return self._image(lambda points: _statistic(at(g, points), points), Domain.parse(1))

        if isinstance(f, str):
            return image(self._parse(f).function(self._number))
        try:
            return image(f, values_at if self._plain_sample else checked_values_at)
        except NotPointwise:
            if expression := self._traced(f):
                return image(expression.function(self._number))
            raise

    def _number(self, f: Function) -> tuple[float, float]:
        estimate = self._expect(f)
        return float(estimate.value), float(estimate.error)

    def _mean_and_variance(self) -> tuple[Array, Array]:
        """(dim,) each. A kind that can have many variables does without the covariance."""
        mean, covariance = self._moments()
        return mean, np.diag(covariance)

    def _variable(self, axis: int) -> "Distribution":
        """The distribution of one of several variables."""
        return self._image(lambda points: points[:, [axis]], self._domain.part([axis]))

    def _pointwise(self, function: Callable[[Array], Array], x: ArrayLike) -> Any:
        points = np.asarray(in_order_of(variables_of(self), x, "x"), dtype=np.float64)
        if self.dim == 1:
            points = points[..., None]
        if points.shape[-1:] != (self.dim,):
            raise ValueError(f"x must have shape (n, {self.dim}), not {points.shape}")
        if np.isnan(points).any():
            raise ValueError("x holds NaN")
        values = function(np.ascontiguousarray(points.reshape(-1, self.dim)))
        return values.reshape(points.shape[:-1])[()]

    def _widened(self, factor: float) -> "Distribution":
        """A copy with errors that are `factor` times as large, if it has any."""
        return self

    @abstractmethod
    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        """(n, dim) independent points."""

    @abstractmethod
    def _pdf(self, points: Array) -> Array: ...

    @abstractmethod
    def _cdf(self, points: Array) -> Array: ...

    @abstractmethod
    def _quantile(self, levels: Array) -> Array: ...

    @abstractmethod
    def _moments(self) -> tuple[Array, Array]:
        """The mean, (dim,), and the covariance, (dim, dim)."""

    @abstractmethod
    def _expect(self, f: Observable) -> Estimate:
        """The expectation of `f`, with its error."""

    @abstractmethod
    def _marginal(self, axis: int) -> tuple[Array, Array, Array]:
        """For plots and exports: positions along one axis, the density there, and its error."""

    @abstractmethod
    def _quantile_error(self, levels: Array) -> Array:
        """The standard error of `_quantile`."""

    @abstractmethod
    def _image(self, f: Statistic, line: Domain) -> "Distribution":
        """The distribution of `f`, whose values lie in `line`, with its errors."""


# Plain names on `Distribution` are public, so other packages use these functions instead.


def domain_of(distribution: Distribution) -> Domain:
    return distribution._domain


def named(distribution: D, variables: Sequence[str], params: Mapping[str, Any]) -> D:
    """A copy whose formulas know these names. It keeps only a description of what is no number."""
    known = {
        name: value if isinstance(value, numbers.Real | np.bool_) else reprlib.repr(value)
        for name, value in params.items()
    }
    twin = copy.copy(distribution)
    object.__setattr__(twin, "_scope", (tuple(variables), known))
    return twin


def widened(distribution: Distribution, factor: float) -> Distribution:
    """A copy whose errors are `factor` times as large."""
    return distribution._widened(factor)


def variables_of(distribution: Distribution) -> tuple[str, ...]:
    return distribution._scope[0] if distribution._scope else default_names(distribution.dim)


def sample_size(dim: int) -> int:
    """The size of a sample that stands for a distribution."""
    return max(min(_DRAWN, _DRAWN_VALUES // dim), _FEWEST_DRAWN)


def draw(distribution: Distribution, n: int, rng: np.random.Generator | None = None) -> Array:
    """(n, dim) independent points. Without `rng`, the same ones every time."""
    return distribution._sample(n, rng or seeds.generator(0))


def moments_of(distribution: Distribution) -> tuple[Array, Array]:
    """The mean, (dim,), and the covariance, (dim, dim)."""
    return distribution._moments()


def expectation(distribution: Distribution, f: str | Observable) -> Estimate:
    """The average of a function or a formula, with its error."""
    if isinstance(f := as_text(f), str):
        return distribution._expect(distribution._parse(f).influence(distribution._number))
    try:
        return _expect_parts(distribution, lambda points: checked_values_at(f, points))
    except NotPointwise:
        if expression := distribution._traced(f):
            return distribution._expect(expression.influence(distribution._number))
        if distribution._plain_sample:
            return _expect_parts(distribution, lambda points: values_at(f, points))
        raise


def _expect_parts(distribution: Distribution, values_of: Callable[[Array], Any]) -> Estimate:
    """Averages the real and the imaginary parts, if the values at (n, dim) points have both."""
    split = False

    def real_values(x: Array) -> Any:
        nonlocal split
        values = values_of(x.reshape(len(x), -1))
        split = np.iscomplexobj(values)
        return np.stack([values.real, values.imag], axis=1) if split else values

    parts = distribution._expect(real_values)
    if not split:
        return parts
    value, error = parts.value[0] + 1j * parts.value[1], np.hypot(*parts.error)
    return Estimate(value, error) if value.ndim else Estimate(complex(value), float(error))


def mean_and_std(distribution: Distribution) -> tuple[Estimate, Estimate]:
    """The mean and the standard deviation of each variable, with their errors."""
    mean = distribution._expect(lambda x: x)
    variance = distribution._expect(lambda x: (x - mean.value) ** 2)
    std = np.sqrt(variance.value)
    return mean, Estimate(std, variance.error / np.maximum(2 * std, np.finfo(float).tiny))


def quantiles_of(distribution: Distribution, levels: Array) -> Estimate:
    """The quantiles of one variable, with their errors."""
    return Estimate(distribution._quantile(levels), distribution._quantile_error(levels))


def marginal_density(distribution: Distribution, axis: int) -> tuple[Array, Array, Array]:
    """Positions along one axis, the density there, and its error."""
    return distribution._marginal(axis)


def evaluate(f: Observable, points: Array) -> Array:
    """A real observable at (n, dim) points, checked to give one value or row per point."""
    return _real(values_at(f, points))


def _real(values: NDArray[Any]) -> Array:
    if np.iscomplexobj(values):
        raise TypeError("f must return real numbers here; take np.abs, np.angle, .real or .imag")
    return values


def _statistic(values: NDArray[Any], points: Array) -> Array:
    values = _real(values)
    if values.size != len(points):
        raise ValueError(
            f"a marginal needs one number per particle: given {len(points)} particles, f returned "
            f"shape {values.shape}"
        )
    if not np.isfinite(values).all():
        place = points[np.argmin(np.isfinite(values.ravel()))]
        shown = np.array2string(place, precision=5, threshold=8, separator=", ")
        raise ValueError(f"a marginal needs finite values, but f is NaN or infinite at {shown}")
    return np.ascontiguousarray(values.reshape(-1, 1))
