"""Recording the words of a board's receiver, which unfolds and decimates the bits as they come."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lsdq.bits import Bits
from lsdq.captures.layout import Rows
from lsdq.captures.nominal import Nominal
from lsdq.errors import DeviceError, InputError
from lsdq.link import Counters
from lsdq.pins import rates
from lsdq.pins.arrivals import Extent, Piece, arrivals
from lsdq.pins.device import check_trace, open_pins
from lsdq.pins.stimulus import Stimulus
from lsdq.receiver import CAUSES, ReceiverOptions, flagged, levels, receiver_settings
from lsdq.reporting import Notify, Progress, ignore
from lsdq.signals import Signal, check_output, write_signal
from lsdq_model import pcm
from lsdq_model.receiver.settings import ReceiverSettings, Status

_REMEDIES = {
    pcm.BITS_DROPPED: "slow the clock on clock_in down to --bit-rate",
    Status.OVERLOADED: "check the wire to real_in, try the other --edge, or give a microphone time with --settle",
    Status.UNLOCKED: "check --threshold and --edge, or give the converter a smaller or slower input",
    Status.CLIPPED: "raise --full-scale, or add --dc-block",
}


@dataclass(frozen=True, kw_only=True)
class PcmRecording:
    """The receiver's words in quantiser levels, at their true rate. Positions count words.

    `gaps` has the start and stop of what each overrun lost, where `signal` is 0. `flagged` has those of the words that
    the receiver does not vouch for, each with its cause.
    """

    signal: Signal
    settings: ReceiverSettings
    device: str
    bit_rate: float
    gaps: tuple[tuple[int, int], ...]
    flagged: tuple[tuple[int, int, str], ...]
    counters: Counters
    warnings: tuple[str, ...]

    def remedies(self) -> list[str]:
        causes = {cause for _, _, cause in self.flagged}
        return [remedy for flag, remedy in _REMEDIES.items() if CAUSES[flag] in causes]


def record_pcm(
    path: str | os.PathLike[str],
    bit_rate: float,
    options: ReceiverOptions | None = None,
    *,
    samples: int | None = None,
    seconds: float | None = None,
    settle: float = 0.0,
    rails: int | None = None,
    external_clock: bool = False,
    falling_edge: bool = False,
    nominal: Nominal | None = None,
    stimulus: Bits | Iterable[Rows] | None = None,
    trace: str | os.PathLike[str] | None = None,
    port: str = "sim",
    baud: int | None = None,
    progress: Progress = ignore,
    notify: Notify = ignore,
) -> PcmRecording:
    """Record words from the receiver at `port` into a signal file. An interruption writes those that have come.

    `samples` counts words, and `trace` names a VCD file for the I²S pins of ``"sim"``. The other arguments are as for
    :func:`lsdq.record`.
    """
    path, options, extent = Path(path), options or ReceiverOptions(), Extent(samples, seconds, settle)
    rates.check_rate(bit_rate)
    source = Stimulus(stimulus, port)
    extent.check(endless=not source)
    check_trace(trace, port)
    nominal = source.nominal_at(bit_rate).updated(nominal or Nominal())
    rails = source.rails(rails) if source else rails
    settings = receiver_settings(nominal, options, bit_rate=bit_rate, rails=rails)
    check_output(path, is_complex=settings.rails == 2)

    with open_pins(port, receiver=settings, baud=baud, progress=progress) as device:
        board = device.identity
        assert board.receiver is not None
        clock, true_rate = rates.receiver_clock(board, bit_rate, external=external_clock, falling_edge=falling_edge)
        rates.Link(board, device.round_trip).check_words(settings, true_rate, bit_rate)
        # A carrier in Hz stays where it is if the clock is rounded, but a stimulus is sent faster or slower as a whole.
        told_rate, rate = bit_rate if source else true_rate, true_rate / settings.decimation
        options = replace(options, output_rate=told_rate / settings.decimation)
        settings = receiver_settings(nominal, options, bit_rate=told_rate, rails=rails, folds=board.receiver.folds)

        def supply() -> tuple[int, bool]:
            if source.ended and not settings.word_count(source.rows_read):
                raise InputError(f"the first word takes over {settings.latency:,} bits, and the stimulus has fewer")
            return settings.word_count(source.rows_read), source.ended

        kept = _Words(settings, rate)
        with device.wired(
            clock_hz=true_rate * external_clock,
            falling_edge=falling_edge,
            stimulus=source or None,
            trace=trace and Path(trace),
            names=pcm.OUTPUTS,
        ):
            try:
                run = arrivals(device.start_receiver(settings, clock), ["a clock on clock_in"] * external_clock, notify)
                for piece in extent.cut(_samples(run, pcm.sample_size(settings.rails)), rate, supply, progress):
                    kept.add(*piece)
                device.finish()
            except (KeyboardInterrupt, DeviceError) as error:
                if kept.count:
                    _write(path, kept.signal(), notify)
                    error.add_note(
                        f"{kept.count:,} samples are in {path}; {kept.lost:,} of those were lost, and are 0."
                    )
                raise

    signal = kept.signal()
    _write(path, signal, notify)
    warnings = (*source.warnings(), *extent.warnings(rate, kept.count))
    for warning in warnings:
        notify(f"warning: {warning}")
    return PcmRecording(
        signal=signal,
        settings=settings,
        device=device.name,
        bit_rate=true_rate,
        gaps=tuple(kept.gaps),
        flagged=tuple(flagged(kept.rows()[:, -1])),
        counters=device.counters,
        warnings=warnings,
    )


def _samples(run: Iterable[tuple[int, bytes]], size: int) -> Iterator[Piece]:
    """Rows of `size` bytes. Blocks end anywhere in a sample, and one that is lost in part is lost."""
    unread, position, given = b"", 0, 0  # `position` is that of the first unread byte
    for lost, content in run:
        if lost:
            unread, position = b"", position + len(unread) + lost
        unread += content
        broken = -position % size
        if len(unread) >= broken:
            first, count = (position + broken) // size, (len(unread) - broken) // size
            yield first - given, np.frombuffer(unread, np.uint8, count * size, broken).reshape(count, size)
            given = first + count
            unread, position = unread[broken + count * size :], given * size


class _Words:
    """The samples so far, as they came on the line."""

    def __init__(self, settings: ReceiverSettings, rate: float) -> None:
        self._settings, self._rate, self._size = settings, rate, pcm.sample_size(settings.rails)
        self._content = bytearray()
        self.gaps: list[tuple[int, int]] = []

    @property
    def count(self) -> int:
        return len(self._content) // self._size

    @property
    def lost(self) -> int:
        return sum(stop - start for start, stop in self.gaps)

    def add(self, lost: int, rows: NDArray[np.uint8]) -> None:
        if lost:
            self.gaps.append((self.count, self.count + lost))
        self._content += bytes(lost * self._size) + rows.tobytes()

    def rows(self) -> NDArray[np.uint8]:
        return np.frombuffer(self._content, np.uint8).reshape(-1, self._size)

    def signal(self) -> Signal:
        # With a zero byte below it, a word is the top of a 32-bit number, which has its sign.
        padded = np.zeros((self.count, self._settings.rails, 4), np.uint8)
        padded[..., 1:] = self.rows()[:, :-1].reshape(self.count, -1, pcm.WORD_SIZE)
        return Signal(levels(padded.view("<i4")[..., 0] >> 8, self._settings), self._rate)


def _write(path: Path, signal: Signal, notify: Notify) -> None:
    whole = max(round(signal.rate), 1)
    if path.suffix.lower() == ".wav" and not math.isclose(signal.rate, whole, rel_tol=1e-12):
        notify(f"a WAV holds only whole rates, so it states {whole:,} Hz for {signal.rate:,.10g} Hz")
        signal = replace(signal, rate=whole)
    write_signal(path, signal)
