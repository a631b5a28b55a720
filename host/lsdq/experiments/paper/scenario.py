"""One setting of the converter and one kind of signal, and the records drawn for it.

The paper gives neither its record length nor its signals. We take the period τ = 1, with N = (2M + 1)/h samples
in it, and draw signals until one has the stated number of folds.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import LsdqError
from lsdq.link.device import Device
from lsdq_model import formats, ideal
from lsdq_model.fixed.loop import FULL_WEIGHT_RANGES, HALF_WEIGHT_RANGES
from lsdq_model.lct import Matrix, down_chirp, series_signal, up_chirp
from lsdq_model.settings import Settings

TRANSFORMS = {
    "FT": Matrix.fourier(),
    **{f"FrFT π/{divisor}": Matrix.fractional_fourier(math.pi / divisor) for divisor in (3, 4, 16)},
    **{f"Fresnel {b}": Matrix.fresnel(b) for b in (1, 2, 3)},
}
PAPER_WEIGHT = 0.5
SAFE_THRESHOLD, SAFE_WEIGHT = Settings.threshold, Settings.weight
OVERLOAD_NOTE = "Overloaded: trials in which the loop's state left the range that the hardware holds."

_PREVIEW_LENGTH = 1024
_MOST_DRAWS = 100_000


def record_length(highest_bin: int, oversampling_ratio: float) -> int:
    """N = (2M + 1)/h, which gives Table III's residue errors. Three digits of h hide a round 1/h."""
    return (2 * highest_bin + 1) * 50 * round(1 / (50 * oversampling_ratio))


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """`drawn_for` is the λ and the K that a signal must have; it stays when the converter's `threshold` changes."""

    transform: str = "FT"
    highest_bin: int = 10
    length: int
    peak: float
    real: bool = False
    drawn_for: tuple[float, int] | None = None
    order: int = 1
    weight: float = PAPER_WEIGHT
    threshold: float | None = None

    @property
    def chirp(self) -> float:
        return TRANSFORMS[self.transform].hardware_chirp(1 / self.length)

    @property
    def bandwidth(self) -> float:
        return self.highest_bin / self.length

    def safe(self) -> Self:
        """The same signals at our defaults. With no fold to limit the loop's input, its peak is lowered instead."""
        if self.threshold is None:
            return replace(self, weight=SAFE_WEIGHT, peak=SAFE_THRESHOLD)
        return replace(self, weight=SAFE_WEIGHT, threshold=SAFE_THRESHOLD)

    def cells(self) -> dict[str, Any]:
        """For a table's row."""
        return vars(self) | {"samples": self.length}

    def both_settings(self) -> dict[str, Self]:
        return {"paper": self, "safe": self.safe()}


@dataclass(frozen=True)
class Record:
    """A signal and its bits. Only the scoring, and the K that the paper's method is told, use the residue."""

    scenario: Scenario
    signal: NDArray
    bits: NDArray
    residue: NDArray
    overloaded: bool

    @property
    def fold_heights(self) -> NDArray:
        """cₖ, in order of time."""
        steps = self.residue - np.roll(self.residue, 1)
        return steps[steps != 0]

    @property
    def fold_instants(self) -> NDArray[np.int64]:
        return np.flatnonzero(self.residue != np.roll(self.residue, 1))


def draw_signal(scenario: Scenario, seed: int) -> NDArray:
    """The first of this seed's draws that has the stated folds, shifted in time so that it starts unfolded."""
    matrix, length = TRANSFORMS[scenario.transform], scenario.length
    if scenario.drawn_for is None:
        return series_signal(length, scenario.highest_bin, matrix, 1 / length, seed=seed, peak=scenario.peak)
    threshold, fold_count = scenario.drawn_for
    for draw in range(_MOST_DRAWS):
        # A coarse preview turns most draws down cheaply.
        for samples in (_PREVIEW_LENGTH, length):
            envelope = _envelope(scenario, samples, (seed, draw))
            residue = np.rint((envelope - ideal.modulo(envelope, threshold)) / threshold)
            if np.count_nonzero(residue != np.roll(residue, 1)) != fold_count:
                break
        else:
            start = int(np.abs(envelope).argmin())
            if abs(envelope[start]) < min(threshold, SAFE_THRESHOLD):
                envelope = np.roll(envelope, -start)
                return envelope if scenario.real else down_chirp(envelope, scenario.chirp)
    raise LsdqError(f"no signal with peak {scenario.peak} had {fold_count} folds at λ = {threshold}")


def _envelope(scenario: Scenario, length: int, seed: tuple[int, int]) -> NDArray:
    """Real signals follow the paper's recipe. Its Unif(0, 1) coefficients make one tall pulse, with too few folds for
    most complex rows, so there the lower limit is drawn too: from 0, a pulse, to −1, plain noise."""
    highest = scenario.highest_bin
    if scenario.real:
        return series_signal(length, highest, Matrix.fourier(), 1 / length, seed=seed, peak=scenario.peak, real=True)
    random = np.random.default_rng(seed)
    real, imaginary = random.uniform(random.uniform(-1, 0), 1, (2, 2 * highest + 1))
    spectrum = np.zeros(length, np.complex128)
    spectrum[np.arange(-highest, highest + 1)] = real + 1j * imaginary
    envelope = np.fft.ifft(spectrum)
    return envelope * (scenario.peak / np.abs(envelope).max())


def modulate(scenario: Scenario, signal: NDArray) -> ideal.Modulation:
    return ideal.modulate(
        signal, order=scenario.order, weight=scenario.weight, threshold=scenario.threshold, chirp=scenario.chirp
    )


def acquire(scenario: Scenario, signal: NDArray, *, noise: NDArray | float = 0.0) -> Record:
    """Convert the signal, plus any noise, in the float model."""
    run = modulate(scenario, signal + noise)
    state = up_chirp(run.state, scenario.chirp)
    integrators = (np.diff(state), state) if scenario.order == 2 else (state,)
    ranges = HALF_WEIGHT_RANGES if (scenario.order, scenario.weight) == (2, 0.5) else FULL_WEIGHT_RANGES
    pairs = zip(integrators, ranges, strict=False)
    overloaded = any(np.abs(held.view(float)).max() * form.one > form.highest for held, form in pairs)
    return Record(scenario, signal, run.bits, run.residue, overloaded)


def convert_on(device: Device, scenario: Scenario, signal: NDArray) -> tuple[bytes, bool]:
    """The device's packed bits, and whether it counted an overload."""
    packed = b"".join(part.tobytes() for part in device.convert(_settings(scenario), [formats.quantise(signal)]))
    return packed, device.counters.overloads > 0


def device_record(scenario: Scenario, signal: NDArray, packed: bytes, overloaded: bool) -> Record:
    """A device does not tell where it folded, so the residue is the float model's for the same rounded input."""
    scenario = replace(scenario, threshold=_settings(scenario).threshold)
    rounded = formats.quantise(signal) @ [1, 1j] / formats.SAMPLE.one
    bits = formats.unpack_rails(np.frombuffer(packed, np.uint8)) @ [1, 1j]
    return Record(scenario, signal, bits, modulate(scenario, rounded).residue, overloaded)


def _settings(scenario: Scenario) -> Settings:
    assert scenario.threshold is not None
    return Settings(order=scenario.order, weight=scenario.weight, threshold=scenario.threshold, chirp=scenario.chirp)
