"""m[n] = exp(j(αn² − ωn)) on an even grid, some thirty times faster than an exponential for each sample."""

import numpy as np
from numpy.typing import NDArray

from lsdq_model.compiled import compiled
from lsdq_model.lct.chirps import chirp_at

_LANES = 16
_RUN = _LANES * _LANES


class Mixer:
    """Turns samples `stride` apart by the chirp and the carrier.

    Within a run, m[n + k] = m[n]·wᵏ·exp(jαk²). Each run starts from exact phases, so rounding never builds up.
    """

    def __init__(self, chirp: float, carrier: float, stride: int = 1) -> None:
        self._chirp, self._carrier, self._stride = chirp, carrier, stride
        self._curve = chirp_at(stride * np.arange(_RUN), chirp)

    def turn(self, real: NDArray, imag: NDArray, index: int) -> None:
        """Multiply the two rails by m, in place. `index` is n at their first sample."""
        if not (self._chirp or self._carrier):
            return
        starts = index + self._stride * np.arange(0, len(real), _RUN)
        seeds, seconds = chirp_at(np.stack([starts, starts + self._stride]), self._chirp, self._carrier)
        turns = seconds * np.conj(seeds * self._curve[1])
        _turn(real, imag, seeds, turns, self._curve.real.copy(), self._curve.imag.copy())


@compiled(fastmath={"contract"})
def _turn(
    real: NDArray, imag: NDArray, seeds: NDArray, turns: NDArray, curve_real: NDArray, curve_imag: NDArray
) -> None:
    ramp_real, ramp_imag = np.empty(_RUN), np.empty(_RUN)
    lane_real, lane_imag = np.empty(_LANES), np.empty(_LANES)
    for run in range(len(seeds)):
        power = 1 + 0j
        for lane in range(_LANES):
            lane_real[lane], lane_imag[lane] = power.real, power.imag
            power *= turns[run]
        base = seeds[run]
        for row in range(_LANES):
            for lane in range(_LANES):
                ramp_real[row * _LANES + lane] = base.real * lane_real[lane] - base.imag * lane_imag[lane]
                ramp_imag[row * _LANES + lane] = base.real * lane_imag[lane] + base.imag * lane_real[lane]
            base *= power
        x, y = real[run * _RUN : (run + 1) * _RUN], imag[run * _RUN : (run + 1) * _RUN]
        for k in range(len(x)):
            cosine = ramp_real[k] * curve_real[k] - ramp_imag[k] * curve_imag[k]
            sine = ramp_real[k] * curve_imag[k] + ramp_imag[k] * curve_real[k]
            x[k], y[k] = x[k] * cosine - y[k] * sine, x[k] * sine + y[k] * cosine
