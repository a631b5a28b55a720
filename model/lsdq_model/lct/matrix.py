"""The parameter matrix of an LCT, with a preset for each row of the paper's Table I."""

import cmath
import math
from dataclasses import dataclass
from typing import Self

from lsdq_model.settings import SettingsError

# Loose enough for entries typed with six digits.
_DETERMINANT_TOLERANCE = 1e-5
# Below this fraction of a number, a part of it is rounding: cos(π/2) is 6e-17 in floating point.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Matrix:
    """Λ = [[a, b], [c, d]], with ad − bc = 1. The converter sees only a/b, through :meth:`chirp`."""

    a: complex
    b: complex
    c: complex
    d: complex

    def __post_init__(self) -> None:
        if not all(cmath.isfinite(entry) for entry in (self.a, self.b, self.c, self.d)):
            raise SettingsError(f"an LCT matrix needs finite entries, not {self.a}, {self.b}, {self.c}, {self.d}")
        determinant = self.a * self.d - self.b * self.c
        if abs(determinant - 1) > _DETERMINANT_TOLERANCE:
            raise SettingsError(f"an LCT matrix needs ad − bc = 1, not {determinant:.7g}")

    @classmethod
    def fourier(cls) -> Self:
        return cls(0, 1, -1, 0)

    @classmethod
    def fractional_fourier(cls, theta: float) -> Self:
        cosine, sine = _cosine_and_sine(theta)
        return cls(cosine, sine, -sine, cosine)

    @classmethod
    def fresnel(cls, b: float) -> Self:
        return cls(1, b, 0, 1)

    @classmethod
    def laplace(cls) -> Self:
        return cls(0, 1j, 1j, 0)

    @classmethod
    def fractional_laplace(cls, theta: float) -> Self:
        cosine, sine = _cosine_and_sine(theta)
        return cls(1j * cosine, 1j * sine, 1j * sine, -1j * cosine)

    @classmethod
    def bilateral_laplace(cls, b: float) -> Self:
        """The paper's [[1, jb], [j, 1]], divided by the root of its determinant 1 + b. That keeps a/b."""
        if b == -1:
            raise SettingsError("the bilateral Laplace matrix is singular at b = −1")
        scale = 1 / cmath.sqrt(1 + b)
        return cls(scale, 1j * b * scale, 1j * scale, scale)

    @classmethod
    def gauss_weierstrass(cls, b: float) -> Self:
        if b < 0:
            raise SettingsError(f"the Gauss–Weierstrass transform needs b ≥ 0, not {b}")
        return cls(1, -1j * b, 0, 1)

    @classmethod
    def bargmann(cls) -> Self:
        """[[1, −j], [−j, 1]]/√2. The matrix that the paper prints has determinant −½."""
        scale = math.sqrt(0.5)
        return cls(scale, -1j * scale, -1j * scale, scale)

    def inverse(self) -> Self:
        return type(self)(self.d, -self.b, -self.c, self.a)

    def chirp(self, period: float) -> complex:
        """α = a·period²/2b in rad/sample², for samples `period` apart. It is a float when a/b is real."""
        if not 0 < period < math.inf:
            raise SettingsError(f"the sampling period must be positive, not {period}")
        if self.b == 0:
            raise SettingsError("with b = 0 an LCT only rescales time, so it has no chirp a/2b and no band to sample")
        chirp = complex(self.a * period**2 / (2 * self.b))
        return chirp.real if abs(chirp.imag) <= _ROUNDING * abs(chirp) else chirp

    def hardware_chirp(self, period: float) -> float:
        """:meth:`chirp`, for the matrices that the hardware can run."""
        chirp = self.chirp(period)
        if chirp.imag:
            raise SettingsError(
                f"a/b = {self.a / self.b:.4g} is complex, so its chirp grows or decays without bound; the hardware "
                "only rotates, and just the float model (lsdq_model.ideal) runs this matrix, over a finite record"
            )
        return chirp.real


def _cosine_and_sine(theta: float) -> tuple[float, float]:
    """Exact at the quarter turns, so that π/2 is the Fourier transform and π has b = 0."""
    if not math.isfinite(theta):
        raise SettingsError(f"the angle must be finite, not {theta}")
    cosine, sine = math.cos(theta), math.sin(theta)
    return (cosine if abs(cosine) > _ROUNDING else 0.0, sine if abs(sine) > _ROUNDING else 0.0)
