"""What a reconstruction gives, whichever converter made the bits."""

import math
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray
from scipy import linalg

from lsdq.captures import Framing
from lsdq.captures.nominal import Complete
from lsdq.recovery import spans
from lsdq.recovery.result import Calibration
from lsdq.signals import Signal
from lsdq_model.settings import Settings


@dataclass(frozen=True, order=True)
class Doubt:
    """Output samples from `start` up to `stop` that can't be trusted, why, and what to do about it."""

    start: int
    stop: int
    cause: str
    remedy: str


@dataclass(frozen=True, kw_only=True)
class Reconstruction:
    """`folds` is how many were found. `calibration` is what the bits showed of the folding circuit.

    `error_rms` is the error of the samples outside `unreliable`, in the signal's units, estimated from the bits alone.
    Only the stream method gives both. `nominal` has the settings that were used on so many `bits`; its threshold is
    None if it was to be estimated and nothing folded. `settings` and `framing` are None for another converter's bits.
    """

    signal: Signal
    folds: int
    unreliable: tuple[Doubt, ...]
    warnings: tuple[str, ...]
    error_rms: float | None
    calibration: Calibration | None
    nominal: Complete
    bits: int
    settings: Settings | None
    framing: Framing | None
    _first_bit: int = field(repr=False)  # at which the signal's first sample lies
    _analytic: NDArray[Any] | None = field(repr=False)  # with a carrier or chirp, what the signal is the real part of

    @property
    def bit_rate(self) -> float:
        return self.nominal.bit_rate

    def bits_under(self, part: slice) -> range:
        """The bits that lie under some of the signal's samples."""
        ratio = self.bit_rate / self.signal.rate
        return range(self._first_bit + int(ratio * part.start), self._first_bit + int(ratio * part.stop))

    def envelope(self) -> NDArray[Any]:
        """The signal without its chirp and carrier."""
        samples = self.signal.samples if self._analytic is None else self._analytic
        return self.nominal.up_chirp(samples, start=self._first_bit, step=self.bit_rate / self.signal.rate)

    def trusted(self) -> list[slice]:
        """The stretches of the signal between the unreliable ones."""
        doubted = ((doubt.start, doubt.stop) for doubt in self.unreliable)
        return [slice(*span) for span in spans.complement(doubted, 0, len(self.signal.samples))]

    @property
    def estimated_snr_db(self) -> float | None:
        """The power of the trusted samples, their mean included, over that of `error_rms`."""
        parts = [self.signal.samples[part] for part in self.trusted()]
        if not (self.error_rms and any(part.any() for part in parts)):
            return None
        # BLAS's norm neither overflows nor copies.
        norm = math.hypot(*(linalg.norm(part, check_finite=False) for part in parts))
        return 20 * math.log10(norm / math.sqrt(sum(map(len, parts))) / self.error_rms)
