"""All that is settled before the bits are read."""

import dataclasses
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lsdq.bits.reading import bits_of, read_bits
from lsdq.bits.stream import Bits
from lsdq.captures import Capture
from lsdq.captures.framing import FLAT_EDGE, Framing
from lsdq.captures.layout import Rows
from lsdq.captures.metadata import nominal_of
from lsdq.captures.nominal import Complete, Nominal
from lsdq.errors import InputError
from lsdq.receiver import ReceiverOptions
from lsdq.reconstruction.retiming import usual_rate
from lsdq.recovery import lowpass
from lsdq.reporting import Progress

Source = Capture | Bits | str | os.PathLike[str]

_PIECE = 1 << 18  # bits: recovery's first frame


@dataclass(frozen=True, kw_only=True)
class Job:
    """Bits to decode into a signal at `output_rate`, whose first sample lies at the first bit of :meth:`blocks`.

    `framing` is None unless lsdq converted the signal. Then a few bits are `skipped`, so that the samples fall on the
    input's instants, and `nominal` counts from the first bit that is left. `start_folds` is the fold count there.
    """

    bits: Bits
    nominal: Complete
    output_rate: float
    rails: int
    framing: Framing | None = None
    skipped: int = 0
    start_folds: complex = 0j

    @property
    def is_complex(self) -> bool:
        """Whether the result is."""
        return not self.framing.input_is_real if self.framing else self.rails == 2

    def blocks(self, progress: Progress) -> Iterator[tuple[Rows, bool]]:
        """Rows of ±1 for the rails in use, each block with whether it only stands in for bits that were lost."""
        edges, start = np.array([0, self.skipped, *np.ravel(self.bits.gaps)], np.int64), 0
        for rows in _in_pieces(self.bits, progress):
            passed, reached = np.searchsorted(edges, [start, start + len(rows)], side="right")
            for number, part in enumerate(np.split(rows, edges[passed:reached] - start), start=passed):
                if len(part) and number > 1:
                    yield part[:, : self.rails], bool(number % 2)
            start += len(rows)


def _in_pieces(bits: Bits, progress: Progress) -> Iterator[Rows]:
    """A file's blocks can take seconds to recover, so they are cut up, and progress counts the pieces that are done."""
    done, read = 0, [0, 1]

    def note_reading(_: str, position: int, total: int) -> None:
        read[:] = position, total

    for rows in bits.blocks(note_reading):
        pieces = np.array_split(rows, len(rows) // _PIECE + 1)
        for piece, position in zip(pieces, np.linspace(done, read[0], len(pieces), endpoint=False), strict=True):
            progress("recovering", int(position), read[1])
            yield piece
        done = read[0]
    progress("recovering", read[1], read[1])


def as_bits(source: Source) -> Bits:
    if isinstance(source, Bits):
        return source
    return bits_of(source) if isinstance(source, Capture) else read_bits(source)


def is_framed(bits: Bits) -> bool:
    """Whether lsdq converted the signal, so that the file states all about it."""
    return bits.capture is not None and not bits.capture.recorded


def settle(bits: Bits, nominal: Nominal, output_rate: float | None, method: object = None) -> Job:
    """`nominal` goes before what the file states, and that before the defaults of `lsdq run`."""
    if bits.rate is None:
        raise InputError(f"{bits.path}: the file does not give the rate of its bits; give it with --bit-rate HZ")
    if bits.capture and is_framed(bits):
        if bits.rate != bits.capture.framing.converter_rate:
            raise InputError(f"{bits.path} states its own rate, so --bit-rate does not apply")
        if output_rate is not None or nominal.stated().keys() - {"bandwidth"}:
            raise InputError(
                f"{bits.path} states its converter's settings and its rate; only its bandwidth can be changed"
            )
        return _framed(bits, bits.capture, nominal.bandwidth)
    if method == "receiver":
        output_rate = bits.rate / ReceiverOptions(output_rate=output_rate).decimation(bits.rate)
    if output_rate is not None and not 0 < output_rate <= bits.rate:
        raise InputError(
            f"--output-rate must be above 0 and at most the bit rate, {bits.rate:g} Hz, not {output_rate:g}"
        )
    nominal = bits.nominal.updated(nominal)
    if nominal.bandwidth is None and output_rate is not None:
        nominal = dataclasses.replace(nominal, bandwidth=FLAT_EDGE * output_rate)
    complete = completed(nominal, bits.rate)
    if complete.chirped and bits.rails == 1:
        raise InputError(f"{bits.path}: a converter with a chirp or carrier has two rails, and this is one; add --iq")
    if output_rate is None:
        output_rate = usual_rate(complete.bandwidth + _highest_frequency(bits, complete), bits.rate)
    elif output_rate < 2 * complete.bandwidth and bits.nominal.bandwidth != complete.bandwidth:
        raise InputError(
            f"an --output-rate of {output_rate:g} Hz holds a band of {output_rate / 2:g} Hz, and the bandwidth is "
            f"{complete.bandwidth:g} Hz; raise the one or lower the other"
        )
    return Job(bits=bits, nominal=complete, output_rate=output_rate, rails=bits.rails)


def completed(nominal: Nominal, bit_rate: float) -> Complete:
    """With the defaults for what is unsaid. Raises InputError for a band that recovery can't take."""
    if nominal.bandwidth is None:
        raise InputError("give the edge of the signal's band with --bandwidth HZ")
    lowest, highest = lowpass.MIN_BANDWIDTH * bit_rate, lowpass.MAX_BANDWIDTH * bit_rate
    if not lowest <= nominal.bandwidth <= highest:
        raise InputError(
            f"at a bit rate of {bit_rate:g} Hz the bandwidth must be from {lowest:g} to {highest:g} Hz, "
            f"not {nominal.bandwidth:g}"
        )
    return Complete.of(nominal, bit_rate)


def check_band(framing: Framing) -> None:
    if framing.bandwidth < lowpass.MIN_BANDWIDTH:
        lowest = lowpass.MIN_BANDWIDTH * framing.converter_rate
        raise InputError(f"the bandwidth must be at least {lowest:.3g} Hz for this capture")
    if framing.occupied_bandwidth > lowpass.MAX_BANDWIDTH:
        raise InputError(
            f"at osr {framing.osr} the signal's band leaves no room for the noise above it; raise --osr, or give a "
            f"--bandwidth of at most {lowpass.MAX_BANDWIDTH * framing.converter_rate:.3g} Hz"
        )


def _framed(bits: Bits, capture: Capture, bandwidth: float | None) -> Job:
    settings, framing = capture.settings, capture.framing.with_bandwidth(bandwidth)
    check_band(framing)
    skipped = framing.origin % framing.osr
    nominal = nominal_of(settings, framing).updated(Nominal(first_index=settings.first_index + skipped))
    return Job(
        bits=bits,
        nominal=Complete.of(nominal, framing.converter_rate),
        output_rate=framing.input_rate,
        rails=framing.rails_in_use(settings),
        framing=framing,
        skipped=skipped,
        start_folds=capture.start_folds,
    )


def _highest_frequency(bits: Bits, nominal: Complete) -> float:
    """Of the carrier and the chirp, in Hz. Only reading the bits tells how far a chirp goes."""
    ends = nominal.first_index + np.array([0, sum(map(len, bits.blocks())) if nominal.chirp else 0])
    return float(np.abs((nominal.carrier or 0) - nominal.chirp * ends * nominal.bit_rate / math.pi).max())
