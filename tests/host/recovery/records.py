"""Bits of seeded signals, and the measures that the recovery tests share."""

from dataclasses import dataclass

import numpy as np
from scipy import signal as scipy_signal
from scipy import special

from lsdq.recovery import recover
from lsdq.recovery.model import Folds
from lsdq_model import Faults
from lsdq_model.ideal import modulate
from lsdq_model.lct import down_chirp, random_signal, up_chirp


@dataclass
class Record:
    signal: np.ndarray
    bits: np.ndarray
    residue: np.ndarray
    settings: dict

    def recover(self, **changes):
        return recover(self.bits, **(self.settings | changes))

    @property
    def middle(self):
        return slice(len(self.signal) // 10, -len(self.signal) // 10)

    def mse(self, result):
        return np.mean(np.abs(result.signal - self.signal)[self.middle] ** 2)

    def known_folds_mse(self):
        """The noise that the true folds leave behind a low-pass of SciPy's, which ends at 1.2 times the band."""
        chirp, bandwidth = self.settings["chirp"], self.settings["bandwidth"]
        noise = up_chirp(self.bits - self.signal, chirp) + self.residue
        taps = scipy_signal.firwin(int(12 / bandwidth) | 1, 1.2 * bandwidth, window=("kaiser", 18), fs=1)
        return np.mean(np.abs(scipy_signal.oaconvolve(noise, taps, "valid")) ** 2)

    def true_counts(self):
        return np.round((self.residue - self.residue[0]) / (2 * self.settings["threshold"]))

    def worst_unflagged(self, result):
        """The largest error outside `unreliable`, less the best constant 2λ(k + jl) in each unanchored range."""
        error = up_chirp(result.signal - self.signal, self.settings["chirp"])
        jump = 2 * self.settings["threshold"]
        for start, stop in result.unanchored:
            error[start:stop] -= jump * np.round(error[start:stop].mean() / jump)
        for start, stop in result.unreliable:
            error[start:stop] = 0
        return np.abs(error[self.middle]).max()


def convert(envelope, bandwidth, *, order=2, weight=1.0, threshold=0.6, hysteresis=0.0, chirp=0.0, noise=0.0):
    signal = down_chirp(envelope, chirp) if chirp else envelope
    noisy = signal + noise * np.random.default_rng(99).standard_normal(len(signal))
    run = modulate(noisy, order=order, weight=weight, threshold=threshold, hysteresis=hysteresis, chirp=chirp)
    settings = {"order": order, "chirp": chirp, "bandwidth": bandwidth, "hysteresis": hysteresis}
    if threshold is None:
        settings |= {"fold": False, "threshold": 0.6}
    else:
        settings |= {"threshold": threshold, "start_folds": np.round(run.residue[0] / (2 * threshold))}
    return Record(signal, run.bits.copy(), run.residue, settings)


def random_record(length=40_000, bandwidth=1e-3, *, peak=6.0, spacing=None, seed=0, real=False, **converter):
    """Scaled to `peak`, or else so that the closest folds are `spacing` samples apart."""
    envelope = random_signal(length, bandwidth, seed=seed, peak=peak, real=real)
    if spacing:
        steepest = max(np.abs(np.diff(rail)).max() for rail in (envelope.real, envelope.imag))
        envelope *= 2 * converter.get("threshold", 0.6) / spacing / steepest
    return convert(envelope, bandwidth, **converter)


def rising(envelope):
    """Faded in so smoothly that next to nothing lies beyond the band."""
    return envelope * special.ndtr((np.arange(len(envelope)) - 3000) / 600)


def faulty_record(length=60_000, bandwidth=5e-4, *, seed=0, order=2, threshold=0.6, chirp=0.0, **faults):
    """It peaks at 10 λ, and rises from zero, since a slow folder can't follow a jump."""
    envelope = random_signal(length, bandwidth, seed=seed, peak=10 * threshold, real=not chirp)
    envelope[:4000] *= np.sin(np.linspace(0, np.pi / 2, 4000)) ** 4
    signal = down_chirp(envelope, chirp) if chirp else envelope
    run = modulate(signal, order=order, threshold=threshold, chirp=chirp, faults=Faults(seed=seed, **faults))
    return Record(
        signal, run.bits, run.residue, {"order": order, "threshold": threshold, "chirp": chirp, "bandwidth": bandwidth}
    )


def bits_of(envelope, **converter):
    """One rail as the stages take it, and its true folds."""
    run = modulate(envelope, **converter)
    return run.bits.astype(np.float32), Folds.of(run.counts.astype(np.int64))


def counts_of(folds, length):
    steps = np.zeros(length, complex)
    np.add.at(steps, folds["index"], folds["direction"] * 1j ** folds["rail"])
    return np.cumsum(steps)


def flagged(result):
    return sum(stop - start for start, stop in result.unreliable)


def covers(spans, start, stop):
    return any(first <= start and stop <= last for first, last in spans)


def random_bits(length, seed=0):
    return np.random.default_rng(seed).choice([-1.0, 1.0], (length, 2)).view(complex).ravel()
