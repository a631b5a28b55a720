"""What fixed point costs: the error of the model and of the float equations, when the folds are known."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import fftconvolve, firwin

from lsdq_model import formats, ideal
from lsdq_model.fixed import modulate
from lsdq_model.fixed.chirp import ChirpGenerator
from lsdq_model.fixed.fold import Fold
from lsdq_model.fixed.upchirp import upchirp
from lsdq_model.lct import random_signal, up_chirp
from lsdq_model.settings import Settings

LENGTH = 1 << 18
BANDWIDTH = 1e-4
PEAK = 6.0
CHIRPS = (0.0, 1e-11, -1e-9, 1e-6, -0.01, 0.731)
SEEDS = range(5)


def known_folds_errors(settings: Settings, *, seed: int) -> tuple[float, float]:
    """The mean square error in fixed and in floating point, for a host that uses the exact chirp."""
    signal = random_signal(LENGTH, BANDWIDTH, seed=seed, peak=PEAK, chirp=settings.chirp)
    # A Kaiser window whose transition band runs from the signal's edge to twice that.
    taps = firwin(round(10 / BANDWIDTH) + 1, 1.5 * BANDWIDTH, window=("kaiser", 15.5), fs=1)

    def error(bits: NDArray[np.complex128], residue: NDArray[np.complex128]) -> float:
        difference = up_chirp(bits - signal, settings.chirp) + residue
        return float(np.mean(np.abs(fftconvolve(difference, taps, "valid")) ** 2))

    envelope = upchirp(formats.quantise(signal), ChirpGenerator(settings.words()).take(LENGTH))
    residue = (envelope - Fold(settings.words()).process(envelope)) @ [1, 1j] / formats.ENVELOPE.one
    run = ideal.modulate(
        signal, order=settings.order, weight=settings.weight, threshold=settings.threshold, chirp=settings.chirp
    )
    return error(modulate(signal, settings), residue), error(run.bits, run.residue)


def main() -> None:
    for order in (2, 1):
        errors = np.array([known_folds_errors(Settings(order=order, chirp=c), seed=s) for c in CHIRPS for s in SEEDS])
        for name, column in zip(("fixed", "float"), errors.T, strict=True):
            print(f"order {order}, {name}: median {np.median(column):.1e}, worst {column.max():.1e}", flush=True)


if __name__ == "__main__":
    main()
