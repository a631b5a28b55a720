"""Recording a modulator's bits from the pins into a capture."""

import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from lsdq.bits import Bits
from lsdq.captures import Capture, open_capture
from lsdq.captures.layout import Layout, Rows
from lsdq.captures.metadata import Metadata, Recorded
from lsdq.captures.nominal import Nominal
from lsdq.captures.paths import CapturePaths
from lsdq.captures.writer import CaptureWriter, check_room
from lsdq.errors import InputError
from lsdq.link import Counters
from lsdq.pins import rates
from lsdq.pins.blocks import BlockReader
from lsdq.pins.device import PinDevice, open_pins
from lsdq.pins.live import LiveTransfer, Waiting
from lsdq.pins.monitor import monitoring
from lsdq.pins.stimulus import Stimulus
from lsdq.reconstruction.job import completed
from lsdq.reporting import Notify, Progress, ignore
from lsdq_model.pins import INPUTS, PinWords


@dataclass(frozen=True, kw_only=True)
class Recording:
    """What was recorded. `bit_rate` is the true one, or the one given for an external clock.

    `gaps` has the start and stop, in samples, of what each overrun lost.
    """

    capture: Capture
    device: str
    bit_rate: float
    gaps: tuple[tuple[int, int], ...]
    counters: Counters
    warnings: tuple[str, ...]


def record(
    name: str | os.PathLike[str],
    bit_rate: float,
    *,
    samples: int | None = None,
    seconds: float | None = None,
    settle: float = 0.0,
    rails: int | None = None,
    external_clock: bool = False,
    falling_edge: bool = False,
    wait_for_start: bool = False,
    nominal: Nominal | None = None,
    monitor: bool = False,
    stimulus: Bits | Iterable[Rows] | None = None,
    port: str = "sim",
    baud: int | None = None,
    progress: Progress = ignore,
    notify: Notify = ignore,
) -> Recording:
    """Record so many `samples`, or `seconds`, from the pins of the board at `port`, writing the capture as they come.

    The bits of the first `settle` seconds are not kept, which lets a microphone wake up.
    `stimulus` drives the pins of ``"sim"``, and the recording ends with it at the latest. It is blocks of rows of ±1,
    or comes from :func:`lsdq.read_bits`, and then gives the defaults of `rails` and `nominal`. Else there is one rail.
    `monitor` has `notify` told what recovery makes of the bits. It uses :mod:`multiprocessing`, so a script must keep
    its work under ``if __name__ == "__main__"``.
    """
    rates.check_rate(bit_rate)
    _check_length(samples, seconds, needed=stimulus is None)
    if not 0 <= settle < math.inf:
        raise InputError(f"--settle takes a number of seconds from 0 up, not {settle}")
    if stimulus is not None and port != "sim":
        raise InputError("only the virtual board's pins can be driven; use --port sim, or leave out --stimulus")
    source, given = Stimulus(() if stimulus is None else stimulus), nominal or Nominal()
    paths, layout = CapturePaths.of(name), Layout(packed=True, rails=source.rails(rails))
    _check_nominal(given, bit_rate, layout.rails)

    with open_pins(port, baud=baud, progress=progress) as device:
        divider = 0 if external_clock else rates.nearest_divider(device.identity, bit_rate)
        wanted, bit_rate = bit_rate, device.identity.clock_hz / divider if divider else bit_rate
        _check_rate_holds(device, bit_rate, layout.rails, divided=not external_clock)
        unwanted = round(settle * bit_rate)
        nominal = source.nominal_at(bit_rate).updated(given)
        if unwanted and (nominal.carrier or nominal.chirp_per_sample(bit_rate)):
            nominal = replace(nominal, first_index=(nominal.first_index or 0) + unwanted)
        if seconds is not None:
            samples = max(round(seconds * bit_rate), 1)
        check_room(paths, layout.size(samples or 0), remedy="record less, or write elsewhere")
        pins = PinWords(
            record_rails=layout.rails,
            record_on_clock_in=external_clock,
            falling_edge=falling_edge,
            wait_for_start=wait_for_start,
            divider=divider,
        )
        with (
            monitoring(nominal, bit_rate, layout, notify) if monitor else nullcontext(ignore) as show,
            device.wired(
                clock_hz=bit_rate * external_clock,
                falling_edge=falling_edge,
                stimulus=None if stimulus is None else source,
            ),
            CaptureWriter(paths, Metadata(Recorded(bit_rate=bit_rate, nominal=nominal), layout)) as writer,
        ):
            checks = _Checks(layout.rails, device.now)
            for lost, rows in _after(unwanted, _pieces(device.start(pins), pins, layout, notify)):
                # The board reads a stimulus well ahead, so its end is known in time.
                end = min(samples or sys.maxsize, sys.maxsize if source.length is None else source.length - unwanted)
                if end <= 0:
                    raise InputError(f"the stimulus ends within --settle, after {source.length:,} samples")
                lost = min(lost, end - writer.samples)
                writer.skip(lost)
                rows = rows[: end - writer.samples]
                writer.append(rows)
                show(lost, rows)
                checks.see(rows, writer.samples)
                progress("recording", writer.samples, samples or source.rows_read - unwanted)
                if writer.samples >= end:
                    break
            writer.finish()
            device.finish()

    warnings = [
        *checks.warnings(bit_rate if external_clock else None, falling_edge),
        *source.warnings(),
        *_about_chirp(given, wanted, bit_rate),
    ]
    if samples is not None and writer.samples < samples:
        warnings.append(f"the stimulus ends after {writer.samples:,} samples, and so does the recording")
    for warning in warnings:
        notify(f"warning: {warning}")
    capture = open_capture(paths.meta)
    assert capture.recorded is not None
    return Recording(
        capture=capture,
        device=device.name,
        bit_rate=bit_rate,
        gaps=capture.recorded.gaps,
        counters=device.counters,
        warnings=tuple(warnings),
    )


def _check_length(samples: int | None, seconds: float | None, *, needed: bool) -> None:
    given = (samples is not None) + (seconds is not None)
    if given > 1 or given < needed:
        raise InputError("give the length as one of --samples and --seconds")
    if samples is not None and not (isinstance(samples, Integral) and samples > 0):
        raise InputError(f"the samples must be a whole number above 0, not {samples}")
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"the seconds must be a number above 0, not {seconds}")


def _check_nominal(nominal: Nominal, bit_rate: float, rails: int) -> None:
    """Name a slip before a long recording, and not after it."""
    if nominal.bandwidth is not None:
        completed(nominal, bit_rate)
    if rails == 1 and (nominal.carrier or nominal.chirp_per_sample(bit_rate)):
        raise InputError("a converter with a chirp or carrier has two rails; add --rails 2")


def _about_chirp(nominal: Nominal, wanted: float, bit_rate: float) -> Iterator[str]:
    """A chirp or carrier that is off by even a little can leave the band."""
    if nominal.carrier and not math.isclose(wanted, bit_rate, rel_tol=1e-9):
        followed = nominal.carrier * bit_rate / wanted
        yield (
            f"the carrier was given in Hz, and the clock ran at {bit_rate:,.0f} Hz, not {wanted:,.0f}. If the "
            f"modulator's carrier follows its clock, reconstruct with --carrier {followed:.15g}"
        )
    chirp = nominal.chirp_per_sample(wanted)
    if not math.isclose(chirp, nominal.chirp_per_sample(bit_rate), rel_tol=1e-8):
        yield (
            f"the chirp was given in seconds, and the clock ran at {bit_rate:,.0f} Hz, not {wanted:,.0f}. If the "
            f"modulator's chirp follows its clock, reconstruct with --chirp-rate {-chirp * bit_rate**2 / math.pi:.12g}"
        )


def _check_rate_holds(device: PinDevice, bit_rate: float, rails: int, *, divided: bool) -> None:
    board = device.identity
    limit = rates.Link(board, device.round_trip).recording_limit(rails)
    if bit_rate > limit:
        highest = rates.describe_highest(board, limit, divided=divided)
        raise InputError(
            f"this {board.board} can't record {('one rail', 'two rails')[rails - 1]} at {bit_rate:,.0f} Hz, since its "
            f"line can't take the bits away in time. The highest rate that it can hold is {highest}"
            + ", or about twice that with --rails 1"
            * (rails == 2)
        )


def _pieces(transfer: LiveTransfer, pins: PinWords, layout: Layout, notify: Notify) -> Iterator[tuple[int, Rows]]:
    """What arrives, without end: how many samples were lost, and the rows that follow those."""
    wanted = ["a clock on clock_in"] * pins.record_on_clock_in + ["start_in to rise"] * pins.wait_for_start
    waiting, reader = Waiting(", or for ".join(wanted), notify), BlockReader()
    for data in transfer:
        if wanted:
            waiting.watch(transfer)
        for lost, content in reader.read(data):
            yield layout.samples_in(lost), layout.decode(content)


def _after(unwanted: int, pieces: Iterable[tuple[int, Rows]]) -> Iterator[tuple[int, Rows]]:
    """`pieces` without their first so many samples, whether those were lost or came."""
    for lost, rows in pieces:
        from_lost = min(unwanted, lost)
        from_rows = min(unwanted - from_lost, len(rows))
        unwanted -= from_lost + from_rows
        yield lost - from_lost, rows[from_rows:]


class _Checks:
    """Looks out for what a wrong wire or a wrong --bit-rate would do."""

    # The bits come in bursts, so the pace is judged only over this many seconds, and only to this part of itself.
    _TIMED, _TOLERANCE = 1.0, 0.05
    _LONGEST_RUN = 100  # a loop that gives more equal bits than this is within 2 % of full scale

    def __init__(self, rails: int, now: Callable[[], float]) -> None:
        self._now = now
        self._levels: dict[str, set[int]] = {name: set() for name in INPUTS[1 : 1 + rails]}
        self._stuck = dict.fromkeys(self._levels, 0)  # samples before the first change
        self._first: tuple[float, int] | None = None
        self._last = (0.0, 0)

    def see(self, rows: Rows, samples: int) -> None:
        if not len(rows):
            return
        for (name, levels), rail in zip(self._levels.items(), rows.T, strict=True):
            if len(levels) < 2:
                self._stuck[name] += int(np.cumprod(rail == next(iter(levels), rail[0])).sum())
                levels.update(rail.tolist())
        self._last = self._now(), samples
        self._first = self._first or self._last

    def warnings(self, stated_rate: float | None, falling_edge: bool) -> Iterator[str]:
        for name, levels in self._levels.items():
            if len(levels) == 1:
                yield (
                    f"{name} was {'high' if 1 in levels else 'low'} all the time. Check its wire, or try --edge "
                    f"{'rising' if falling_edge else 'falling'}: a PDM microphone drives it for only half of each cycle"
                )
            elif (stuck := self._stuck[name]) > self._LONGEST_RUN:
                yield (
                    f"{name} did not change in its first {stuck:,} samples. If the modulator needs time to wake up, "
                    "record again with --settle SECONDS"
                )
        seconds, samples = (last - first for first, last in zip(self._first or self._last, self._last, strict=True))
        if stated_rate and seconds > self._TIMED and abs(samples / seconds / stated_rate - 1) > self._TOLERANCE:
            yield (
                f"clock_in averaged about {samples / seconds:,.0f} Hz, not the {stated_rate:,.0f} Hz that the capture "
                "states; either it paused, or --bit-rate is wrong"
            )
