"""Seeded records for the recovery benchmarks, and what the same low-pass makes of them given the true residue."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery import Recovery, lowpass, recover
from lsdq_model import Faults, fixed, ideal
from lsdq_model.lct import down_chirp, random_signal, up_chirp
from lsdq_model.settings import Settings

LEAD = 4000


@dataclass(frozen=True, kw_only=True)
class Case:
    """A random signal that is not periodic and starts mid-signal, and the converter that it goes through.

    The signal is scaled to `peak`, or else so that its closest folds are `spacing` samples apart. `tones` are
    frequencies, as parts of the bandwidth, whose sum takes the random signal's place.
    """

    bandwidth: float
    length: int
    peak: float | None = None
    spacing: float | None = None
    tones: tuple[float, ...] = ()
    order: int = 2
    weight: float = 1.0
    threshold: float = 0.6
    chirp: float = 0.0
    fold: bool = True
    real: bool = False
    input_snr_db: float | None = None
    faults: Faults = field(default_factory=Faults)
    fixed_point: bool = False


def draw(seed: int) -> Case:
    """At random, from easy to hopeless."""
    random = np.random.default_rng([seed, 7])
    bandwidth, spacing = np.exp(random.uniform(np.log([3e-4, 2]), np.log([8e-3, 200])))
    chirp = float(random.choice((0.0, 0.0, 1e-9, 1e-7, 1e-3, -0.9)))
    return Case(
        bandwidth=float(bandwidth),
        spacing=float(spacing),
        length=20_000,
        order=int(random.integers(1, 3)),
        chirp=chirp,
        real=not chirp,
        faults=Faults(input_noise=float(random.choice((0.0, 0.001, 0.02)))),
    )


def faulty(faults: Faults, seed: int) -> Case:
    """A peak of 10 λ through a faulty folder. Odd seeds have a chirp."""
    chirp = (0.0, 1e-7, 0.0, 1e-3)[seed % 4]
    # The comparator keeps the nominal thresholds, so steps 5 % off take y to ±0.9, which is too much under a chirp.
    threshold = 0.42 if chirp and faults.gain_up else 0.6
    folder = {"faults": faults, "threshold": threshold, "peak": 10 * threshold}
    return Case(bandwidth=5e-4, length=120_000, chirp=chirp, real=not chirp, **folder)


TONE_FOLDERS = ("ideal", "settling", "uneven steps", "both", "continuous time")


def tone_test(seed: int) -> Case:
    """A tone anywhere in the band, or for one seed in four a pair, through each of `TONE_FOLDERS` in turn."""
    random, folder = np.random.default_rng([seed, 16]), TONE_FOLDERS[seed % len(TONE_FOLDERS)]
    order, bandwidth = int(random.integers(2, 4)), 5e-4 * 4 ** random.random()
    tones = random.uniform(0.05, 1, 2 if seed % 4 == 3 else 1)
    # The step is 1.2, and folds are at least 20 samples apart, or 24 in third order.
    peak = min(random.uniform(1.5, 10), 1.2 / (4 * order + 12) / (2 * np.pi * bandwidth * tones.mean()))
    faults = Faults(loop_noise=float(random.choice((0, 1e-4))), continuous=folder == "continuous time")
    if folder in ("settling", "both"):
        faults = replace(faults, settling=random.uniform(0.2, 5))
    if folder in ("uneven steps", "both"):
        # Errors of 0.7 % rms in the rungs put the worst step about 2 % off.
        up, down = random.uniform(-0.02, 0.02, 2)
        errors = {"gain_up": up, "gain_down": down}, {"level_error": random.uniform(0.001, 0.007)}
        faults = replace(faults, **errors[random.integers(2)])
    return Case(bandwidth=bandwidth, length=60_000, peak=peak, tones=(*tones,), order=order, real=True, faults=faults)


class Record:
    def __init__(self, case: Case, seed: int) -> None:
        self.case, self.threshold, self.chirp = case, case.threshold, case.chirp
        faults = replace(case.faults, seed=seed)
        # A slow folder overloads the loop if the signal starts with a jump, so it gets a gentle start that is cut off.
        lead = LEAD * bool(faults.delay or faults.settling or faults.overshoot or faults.continuous)
        envelope = random_signal(lead + case.length, case.bandwidth, seed=seed, peak=case.peak or 1, real=case.real)
        if case.tones:
            turns = np.outer(np.arange(len(envelope)), case.tones) * case.bandwidth
            turns += np.random.default_rng(seed).random(len(case.tones))
            envelope = (case.peak or 1) * np.sin(2 * np.pi * turns).mean(axis=1)
        if case.spacing:
            steepest = max(np.abs(np.diff(rail)).max() for rail in (envelope.real, envelope.imag))
            envelope *= 2 * case.threshold / case.spacing / steepest
        envelope[:lead] *= np.linspace(0, 1, lead)
        settings = Settings(order=case.order, weight=case.weight, threshold=case.threshold, chirp=case.chirp)
        if case.fixed_point:
            self.threshold, self.chirp = settings.threshold, settings.chirp
        signal = noisy = down_chirp(envelope, self.chirp, first_index=-lead) if self.chirp else envelope
        if case.input_snr_db is not None:
            rms = np.sqrt(np.mean(envelope**2)) * 10 ** (-case.input_snr_db / 20)
            noisy = signal + rms * np.random.default_rng([seed, 1]).standard_normal(len(signal))
        converter = {"order": case.order, "weight": case.weight, "threshold": self.threshold, "chirp": self.chirp}
        run = ideal.modulate(noisy, **converter, first_index=-lead, faults=faults)
        self.signal, self._residue = signal[lead:], run.residue[lead:]
        self.bits = fixed.modulate(noisy, settings) if case.fixed_point else run.bits[lead:]
        self.middle = slice(case.length // 10, -case.length // 10)

    def recover(self, **changes) -> Recovery:
        """A capture stores the fold count of its first sample, and nothing else about the folds."""
        start_folds = np.round(self._residue[0] / (2 * self.threshold))
        told = {"threshold": self.threshold, "chirp": self.chirp, "bandwidth": self.case.bandwidth}
        return recover(self.bits, self.case.order, start_folds=start_folds, fold=self.case.fold, **(told | changes))

    def known_folds(self) -> NDArray:
        unfolded = up_chirp(self.bits, self.chirp) + self._residue
        real = lowpass.filtered(unfolded.real, self.case.bandwidth, self.case.order)
        if self.case.real:
            return real
        return down_chirp(real + 1j * lowpass.filtered(unfolded.imag, self.case.bandwidth, self.case.order), self.chirp)

    def mse(self, result: NDArray) -> float:
        """Over all but a tenth of the record at each end."""
        return float(np.mean(np.abs(result - self.signal)[self.middle] ** 2))

    def snr_db(self, result: NDArray) -> float:
        """The same stretch, allowing for a gain, an offset and a delay of the envelope."""
        truth, found = (up_chirp(samples, self.chirp) for samples in (self.signal, result))
        shapes = np.column_stack([truth, np.ones(len(truth)), np.gradient(truth)])[self.middle]
        error = found[self.middle] - shapes @ np.linalg.lstsq(shapes, found[self.middle])[0]
        return float(10 * np.log10(np.mean(np.abs(truth[self.middle]) ** 2) / np.mean(np.abs(error) ** 2)))

    def loss_db(self, result: Recovery) -> float:
        """Against the true residue."""
        return self.snr_db(self.known_folds()) - self.snr_db(result.signal)

    def gloom_db(self, result: Recovery) -> float:
        """By how much the stated error exceeds the real one, for a result with no flag."""
        power = np.mean(np.abs(self.signal[self.middle]) ** 2)
        return self.snr_db(result.signal) - 10 * np.log10(power / result.error_rms**2)

    def unflagged_errors(self, result: Recovery) -> NDArray:
        """Of the same stretch's samples; in an unanchored range, after the best constant 2λ(k + jl) is taken out."""
        error = up_chirp(result.signal - self.signal, self.chirp)
        for start, stop in result.unanchored:
            error[start:stop] -= 2 * self.threshold * np.round(error[start:stop].mean() / (2 * self.threshold))
        trusted = np.ones(len(error), bool)
        for start, stop in result.unreliable:
            trusted[start:stop] = False
        return np.abs(error[self.middle][trusted[self.middle]])

    def tolerance(self) -> float:
        """A sample is wrong if it is off by more than λ/100 and 30 times what a calm loop leaves with known folds."""
        calm = Record(replace(self.case, spacing=None, peak=0.5, threshold=0.6), 0)
        return max(self.threshold / 100, 30 * calm.mse(calm.known_folds()) ** 0.5)
