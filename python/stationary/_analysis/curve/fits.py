"""Locates a zero or an extremum of noisy samples, by weighted polynomial fits."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from ..._base.types import Array
from ..spectrum import SIGNIFICANT

_REACH = 1.3  # a zero further from the middle would be an extrapolation


@dataclass(frozen=True, eq=False)
class Fit:
    """A polynomial on -1 to 1."""

    coefficients: Array
    spread: Array
    """Its columns are independent errors of the coefficients."""
    misfit: float
    """The residual, as a multiple of what the errors explain."""

    @classmethod
    def of(cls, x: Array, y: Array, errors: Array, degree: int) -> "Fit":
        """Minimise χ² = Σ ((p(x) − y) / errors)². Errors grow by √(χ² / freedom), if above 1."""
        degree = max(min(degree, len(x) - 3), min(len(x) - 1, 2))
        origin, unit = float(np.median(y)), max(float(np.ptp(y)), 1e-300)
        weights = 1 / np.maximum(errors / unit, 1e-12)
        design = polynomial.polyvander(x, degree) * weights[:, None]
        inverse, wanted = np.linalg.pinv(design), (y - origin) / unit * weights
        coefficients = inverse @ wanted
        freedom = max(len(x) - degree - 1, 1)
        misfit = float(np.linalg.norm(design @ coefficients - wanted) / np.sqrt(freedom))
        coefficients = unit * coefficients + origin * (np.arange(degree + 1) == 0)
        return cls(coefficients, unit * inverse * max(misfit, 1), misfit)

    def __call__(self, x: float) -> float:
        return float(polynomial.polyval(x, self.coefficients))

    def error(self, x: float) -> float:
        return float(np.linalg.norm(polynomial.polyval(x, self.spread)))

    def differs_from_zero(self, x: float, blur: float = 0.0) -> bool:
        """Whether it surely does so at `x`, which is only known to within `blur`."""
        error = np.hypot(self.error(x), blur * self.derivative(x))
        return bool(abs(self(x)) > SIGNIFICANT * error)

    @property
    def derivative(self) -> "Fit":
        parts = (polynomial.polyder(part) for part in (self.coefficients, self.spread))
        coefficients, spread = (np.asarray(part, np.float64) for part in parts)
        return Fit(coefficients, spread, self.misfit)

    def zero(self, sign: float = 0.0) -> float | None:
        """The one nearest to the middle. With `sign`, only one at which the slope has it."""
        roots = polynomial.polyroots(self.coefficients)
        inside = [float(x.real) for x in roots if x.imag == 0 and abs(x) < _REACH]
        return min((x for x in inside if self.derivative(x) * sign >= 0), key=abs, default=None)
