"""Where a signal that lsdq converted lies in its bits, in time and in frequency."""

import dataclasses
from dataclasses import dataclass
from typing import Self

from lsdq.errors import InputError
from lsdq_model.settings import Settings

# In cycles per input sample. Upsampling is flat to FLAT_EDGE and zero from BAND_EDGE, and between them symmetric about
# half the rate. So a low-pass that is flat to BAND_EDGE gives even a full-band input back without loss.
FLAT_EDGE = 0.47
BAND_EDGE = 0.53
# An input wider than its stated band is unfolded at full width, if that is no more than this, in cycles per bit.
WIDEST_UNFOLDED = 0.009


@dataclass(frozen=True, kw_only=True)
class Framing:
    """Where the input lies in the converter's stream, which starts and ends at zero.

    Input sample k, times `scale`, is converter sample ``origin + k * osr``. `samples` is the length of the whole
    stream. `bandwidth` is the band to return and `occupied_bandwidth` the one to allow for in unfolding, both in cycles
    per converter sample.
    """

    input_rate: float
    input_length: int
    input_is_real: bool
    input_start_time: float
    scale: float
    osr: int
    origin: int
    bandwidth: float
    occupied_bandwidth: float
    samples: int

    def __post_init__(self) -> None:
        for name in ("input_rate", "input_length", "scale", "osr", "bandwidth", "occupied_bandwidth"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be positive, not {getattr(self, name)}")
        if not 0 <= self.origin < self.samples - (self.input_length - 1) * self.osr:
            raise InputError(
                f"{self.input_length} input samples at osr {self.osr}, from origin {self.origin}, "
                f"do not lie within {self.samples} samples"
            )

    @property
    def converter_rate(self) -> float:
        return self.input_rate * self.osr

    def rails_in_use(self, settings: Settings) -> int:
        """A real input leaves the imaginary rail idle, unless a chirp or a carrier turns it."""
        return 1 if self.input_is_real and not settings.chirped else 2

    def with_bandwidth(self, hertz: float | None) -> Self:
        """With another band to return, if one is given."""
        if hertz is None:
            return self
        band = band_edge(hertz, self.input_rate) / self.osr
        # A capture too wide to unfold as it stands can only be helped by taking the new band at its word.
        occupied = max(band, self.occupied_bandwidth) if self.occupied_bandwidth <= WIDEST_UNFOLDED else band
        return dataclasses.replace(self, bandwidth=band, occupied_bandwidth=occupied)


def band_edge(bandwidth: float | None, rate: float) -> float:
    """The low-pass's edge, in cycles per input sample."""
    if bandwidth is None:
        return BAND_EDGE
    if not 0 < bandwidth <= rate / 2:
        raise InputError(
            f"the bandwidth must be above 0 and at most half the input's rate, {rate / 2:g} Hz, not {bandwidth:g}"
        )
    return bandwidth / rate if bandwidth < FLAT_EDGE * rate else BAND_EDGE
