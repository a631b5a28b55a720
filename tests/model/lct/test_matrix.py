import math

import numpy as np
import pytest

from lsdq_model.lct import Matrix
from lsdq_model.settings import SettingsError


def entries(matrix):
    return np.array([[matrix.a, matrix.b], [matrix.c, matrix.d]])


@pytest.mark.parametrize(
    ("matrix", "ratio"),
    [
        (Matrix.fourier(), 0),
        (Matrix.fractional_fourier(math.pi / 3), 1 / math.sqrt(3)),
        (Matrix.fresnel(-2), -0.5),
        (Matrix.laplace(), 0),
        (Matrix.fractional_laplace(math.pi / 4), 1),
        (Matrix.bilateral_laplace(2), -0.5j),
        (Matrix.gauss_weierstrass(4), 0.25j),
        (Matrix.bargmann(), 1j),
    ],
)
def test_each_preset_has_an_inverse_and_its_chirp(matrix, ratio):
    np.testing.assert_allclose(entries(matrix) @ entries(matrix.inverse()), np.eye(2), atol=1e-14)
    assert matrix.chirp(0.1) == pytest.approx(ratio * 0.01 / 2)
    if ratio.imag:
        with pytest.raises(SettingsError, match=r"complex.*float model"):
            matrix.hardware_chirp(0.1)
    else:
        assert type(matrix.hardware_chirp(0.1)) is float


def test_a_quarter_turn_is_the_fourier_transform():
    assert Matrix.fractional_fourier(math.pi / 2) == Matrix.fourier()


@pytest.mark.parametrize("matrix", [Matrix(2, 0, 1, 0.5), Matrix.fresnel(0), Matrix.fractional_fourier(math.pi)])
def test_the_hardware_refuses_b_zero(matrix):
    with pytest.raises(SettingsError, match="b = 0"):
        matrix.hardware_chirp(1.0)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Matrix(1, 1, 1, 1), "ad − bc = 1"),
        (lambda: Matrix.fresnel(math.nan), "finite"),
        (lambda: Matrix.fractional_fourier(math.inf), "finite"),
        (lambda: Matrix.gauss_weierstrass(-1), "b ≥ 0"),
        (lambda: Matrix.bilateral_laplace(-1), "singular"),
        (lambda: Matrix.fourier().chirp(0), "period"),
    ],
)
def test_impossible_matrices_are_refused(make, cause):
    with pytest.raises(SettingsError, match=cause):
        make()
