"""Recording a modulator's bits from the pins into a capture."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace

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
from lsdq.pins.arrivals import Extent, Piece, arrivals
from lsdq.pins.device import open_pins
from lsdq.pins.live import LiveTransfer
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
    extent, source, given = Extent(samples, seconds, settle), Stimulus(stimulus, port), nominal or Nominal()
    extent.check(endless=not source)
    paths, layout = CapturePaths.of(name), Layout(packed=True, rails=source.rails(rails))
    _check_nominal(given, bit_rate, layout.rails)

    with open_pins(port, baud=baud, progress=progress) as device:
        wanted = bit_rate
        divider, bit_rate = rates.nearest_clock(device.identity, wanted, external=external_clock)
        rates.Link(device.identity, device.round_trip).check_bits(layout.rails, bit_rate, divided=not external_clock)
        nominal = source.nominal_at(bit_rate).updated(given)
        if settle and (nominal.carrier or nominal.chirp_per_sample(bit_rate)):
            nominal = replace(nominal, first_index=(nominal.first_index or 0) + extent.first(bit_rate))
        check_room(paths, layout.size(extent.count(bit_rate) or 0), remedy="record less, or write elsewhere")
        pins = PinWords(
            record_rails=layout.rails,
            record_on_clock_in=external_clock,
            falling_edge=falling_edge,
            wait_for_start=wait_for_start,
            divider=divider,
        )
        with (
            monitoring(nominal, bit_rate, layout, notify) if monitor else nullcontext(ignore) as show,
            device.wired(clock_hz=bit_rate * external_clock, falling_edge=falling_edge, stimulus=source or None),
            CaptureWriter(paths, Metadata(Recorded(bit_rate=bit_rate, nominal=nominal), layout)) as writer,
        ):
            checks = _Checks(layout.rails, device.now)
            pieces = _pieces(device.start(pins), pins, layout, notify)
            for lost, rows in extent.cut(pieces, bit_rate, lambda: (source.rows_read, source.ended), progress):
                writer.skip(lost)
                writer.append(rows)
                show(lost, rows)
                checks.see(rows, writer.samples)
            writer.finish()
            device.finish()

    warnings = [
        *checks.warnings(bit_rate if external_clock else None, falling_edge),
        *source.warnings(),
        *_about_chirp(given, wanted, bit_rate),
        *extent.warnings(bit_rate, writer.samples),
    ]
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


def _pieces(transfer: LiveTransfer, pins: PinWords, layout: Layout, notify: Notify) -> Iterator[Piece]:
    awaited = ["a clock on clock_in"] * pins.record_on_clock_in + ["start_in to rise"] * pins.wait_for_start
    for lost, content in arrivals(transfer, awaited, notify):
        yield layout.samples_in(lost), layout.decode(content)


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
