"""Seeded records for the recovery benchmarks, and what the same low-pass makes of them given the true folds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery import Recovery, recover
from lsdq.recovery.bridging import Bridge
from lsdq.recovery.lowpass import Interpolator, coarse_sampler, design
from lsdq_model import fixed, ideal
from lsdq_model.lct import down_chirp, random_signal, up_chirp
from lsdq_model.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Case:
    """A random signal that is not periodic and starts mid-signal, and the converter that it goes through.

    The signal is scaled to `peak`, or else so that its closest folds are `spacing` samples apart.
    """

    bandwidth: float
    length: int
    peak: float | None = None
    spacing: float | None = None
    order: int = 2
    weight: float = 1.0
    threshold: float = 0.6
    chirp: float = 0.0
    real: bool = False
    input_snr_db: float | None = None
    fixed_point: bool = False


class Record:
    def __init__(self, case: Case, seed: int) -> None:
        self.case, self.threshold, self.chirp = case, case.threshold, case.chirp
        envelope = random_signal(case.length, case.bandwidth, seed=seed, peak=case.peak or 1, real=case.real)
        if case.spacing:
            steepest = max(np.abs(np.diff(rail)).max() for rail in (envelope.real, envelope.imag))
            envelope *= 2 * case.threshold / case.spacing / steepest
        settings = Settings(order=case.order, weight=case.weight, threshold=case.threshold, chirp=case.chirp)
        if case.fixed_point:
            self.threshold, self.chirp = settings.threshold, settings.chirp
        self.signal = noisy = down_chirp(envelope, self.chirp) if self.chirp else envelope
        if case.input_snr_db is not None:
            rms = np.sqrt(np.mean(envelope**2)) * 10 ** (-case.input_snr_db / 20)
            noisy = self.signal + rms * np.random.default_rng([seed, 1]).standard_normal(case.length)
        run = ideal.modulate(noisy, order=case.order, weight=case.weight, threshold=self.threshold, chirp=self.chirp)
        self.bits = fixed.modulate(noisy, settings) if case.fixed_point else run.bits
        self._residue = run.residue
        self.middle = slice(case.length // 10, -case.length // 10)

    def recover(self, **changes) -> Recovery:
        """A capture stores the fold count of its first sample, and nothing else about the folds."""
        start_folds = np.round(self._residue[0] / (2 * self.threshold))
        told = {"threshold": self.threshold, "chirp": self.chirp, "bandwidth": self.case.bandwidth}
        return recover(self.bits, self.case.order, start_folds=start_folds, **(told | changes))

    def known_folds(self) -> NDArray:
        unfolded = up_chirp(self.bits, self.chirp) + self._residue
        return down_chirp(self._lowpass(unfolded.real) + 1j * self._lowpass(unfolded.imag), self.chirp)

    def _lowpass(self, rail: NDArray) -> NDArray:
        lowpass = design(self.case.bandwidth, self.case.order)
        coefficients, _ = Bridge(lowpass).push(coarse_sampler(lowpass).push(rail.copy()), [], self.threshold, last=True)
        return Interpolator(lowpass, 1).push(coefficients, len(rail))

    def mse(self, result: NDArray) -> float:
        """Over all but a tenth of the record at each end."""
        return float(np.mean(np.abs(result - self.signal)[self.middle] ** 2))
