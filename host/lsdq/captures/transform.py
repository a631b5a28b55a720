"""A chirp as users give it: a rate in Hz/s, or the transform in whose domain the signal is bandlimited."""

import math

from lsdq.errors import InputError
from lsdq_model.lct import Matrix
from lsdq_model.settings import SettingsError

_TRANSFORM_FORMS = "ft, frft:θ (radians, such as 0.5 or pi/3), fresnel:b or a,b,c,d"


def chirp_for(chirp_rate: float | None, transform: Matrix | str | None, *, period: float) -> float:
    """α in rad/sample², for samples `period` seconds apart."""
    if transform is None:
        return -math.pi * (chirp_rate or 0) * period**2
    if chirp_rate is not None:
        raise InputError("a transform and a chirp rate both set the chirp; give one of them")
    return (parse_transform(transform) if isinstance(transform, str) else transform).hardware_chirp(period)


def parse_transform(text: str) -> Matrix:
    name, _, argument = text.lower().replace(" ", "").partition(":")
    try:
        match name, argument:
            case "ft", "":
                return Matrix.fourier()
            case "frft", _:
                return Matrix.fractional_fourier(_angle(argument))
            case "fresnel", _:
                return Matrix.fresnel(float(argument))
        a, b, c, d = (complex(entry) for entry in text.replace(" ", "").split(","))
        return Matrix(a, b, c, d)
    except SettingsError:
        raise
    except (ValueError, ZeroDivisionError) as error:
        raise InputError(f"the transform must be {_TRANSFORM_FORMS}, not {text!r}") from error


def _angle(text: str) -> float:
    """A number, or a multiple or fraction of π: 0.5, pi/3, -2pi/5."""
    numerator, slash, denominator = text.replace("π", "pi").partition("/")
    if numerator.endswith("pi"):
        factor = numerator.removesuffix("pi").removesuffix("*")
        value = math.pi * float(factor + "1" if factor in ("", "+", "-") else factor)
    else:
        value = float(numerator)
    return value / float(denominator) if slash else value
