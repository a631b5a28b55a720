"""Playing a signal through the converter, and out on the pins in real time."""

import itertools
import json
import os
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from lsdq.acquisition import advice
from lsdq.acquisition.conversion import convert
from lsdq.acquisition.options import Options
from lsdq.acquisition.plan import Plan, make_plan
from lsdq.acquisition.upsampling import CIC_BAND
from lsdq.captures import Framing
from lsdq.captures.metadata import nominal_of
from lsdq.captures.paths import CapturePaths
from lsdq.captures.writer import describe_size
from lsdq.errors import InputError
from lsdq.link import Counters
from lsdq.pins import rates
from lsdq.pins.device import check_trace, open_pins
from lsdq.pins.live import LiveTransfer, Waiting
from lsdq.pins.pacing import fit_plan, image_level
from lsdq.reporting import Notify, Progress, ignore
from lsdq.signals import Signal
from lsdq.threads import one_blas_thread
from lsdq_model.fault_words import check_in_gateware
from lsdq_model.features import Feature
from lsdq_model.pins import PIN_WORD_WIDTHS, PinWords, differences
from lsdq_model.settings import Settings

_TRACE_BYTES = 32  # for each sample


@dataclass(frozen=True, kw_only=True)
class Playback:
    """What was played. `bit_rate` is the true one, or the one given for an external clock.

    `first_underrun` is the number of samples that came before it, or None. With `loop`, the `counters` of folds and
    overloads are those of the last pass, as far as it went.
    """

    device: str
    bit_rate: float
    underruns: int
    first_underrun: int | None
    counters: Counters
    settings: Settings
    framing: Framing
    warnings: tuple[str, ...]


@one_blas_thread()
def play(
    signal: Signal,
    options: Options | None = None,
    *,
    bit_rate: float | None = None,
    external_clock: bool = False,
    loop: bool = False,
    keep: str | os.PathLike[str] | None = None,
    trace: str | os.PathLike[str] | None = None,
    port: str = "sim",
    baud: int | None = None,
    progress: Progress = ignore,
    notify: Notify = ignore,
) -> Playback:
    """Convert `signal` on the board at `port`, whose pins give the bits at `bit_rate`: by default, in real time.

    `loop` goes on until KeyboardInterrupt, and then returns. `keep` names a capture for the model's bits of one pass,
    to check the receiver by. `trace` names a VCD file for the pins of ``"sim"``.
    """
    check_trace(trace, port)
    options = options or Options()
    check_in_gateware(options.faults)
    plan = make_plan(signal, options)
    for line in plan.notes:
        notify(line)
    wanted = plan.framing.converter_rate if bit_rate is None else bit_rate
    rates.check_rate(wanted)

    with open_pins(port, baud=baud, progress=progress) as device:
        board = device.identity
        board.require(Feature.PINS | plan.settings.features)
        divider, bit_rate = rates.nearest_clock(board, wanted, external=external_clock)
        link = rates.Link(board, device.round_trip)
        plan = fit_plan(signal, plan, link, bit_rate, repeating=loop, divided=not external_clock)
        length = plan.framing.samples // plan.settings.interpolation
        if length >> PIN_WORD_WIDTHS.length:
            raise InputError(f"{length:,} samples are more than a board can count; shorten the input")

        warnings = (*advice.warnings(plan), *_about_images(plan))
        samples = plan.framing.samples
        size = f", a trace of about {describe_size(_TRACE_BYTES * samples)}" if trace else ""
        notify(f"{samples:,} samples at {bit_rate:,.0f} Hz: {samples / bit_rate:.3g} s{size}")
        for warning in warnings:
            notify(f"warning: {warning}")
        if keep is not None:
            convert(
                plan, CapturePaths.of(keep), packed=False, port="model", baud=None, progress=progress, notify=ignore
            )

        buffered = board.input_capacity - rates.FRAME_SAMPLES
        pins = PinWords(
            play=1,
            repeat=loop,
            play_on_clock_in=external_clock,
            divider=divider,
            preload=buffered if loop else min(length, buffered),
            length=length,
        )
        blocks = (block for _ in (itertools.count() if loop else [0]) for block in differences(plan.words()))
        with (
            suppress(KeyboardInterrupt) if loop else nullcontext(),
            device.wired(
                clock_hz=bit_rate * external_clock, trace=trace and Path(trace), comments=_comments(plan, bit_rate)
            ),
        ):
            _follow(device.start(pins, plan.settings, blocks), pins, progress, notify)
        registers = device.finish()

    return Playback(
        device=device.name,
        bit_rate=bit_rate,
        underruns=registers["underruns"],
        first_underrun=registers["steady_samples"] if registers["underruns"] else None,
        counters=device.counters,
        settings=plan.settings,
        framing=plan.framing,
        warnings=warnings,
    )


def _follow(transfer: LiveTransfer, pins: PinWords, progress: Progress, notify: Notify) -> None:
    """Keep the board supplied until it has played the last sample."""
    waiting, has_underrun = Waiting("a clock on clock_in", notify), False
    for _ in transfer:
        if transfer.registers["finished"]:
            return
        progress("playing", transfer.consumed % pins.length if pins.repeat else transfer.consumed, pins.length)
        if pins.play_on_clock_in:
            waiting.watch(transfer)
        if transfer.registers["underruns"] and not has_underrun:
            has_underrun = True
            notify("underrun: the samples did not come in time")


def _about_images(plan: Plan) -> Iterator[str]:
    if plan.cic_band != CIC_BAND:
        yield (
            f"to spare the line, the board interpolates by {plan.settings.interpolation}, which is more than for a "
            f"capture. The bits differ from a capture's (--keep writes them), and the top of the input's band has an "
            f"image outside it of up to {image_level(plan):.0f} dB"
        )


def _comments(plan: Plan, bit_rate: float) -> Iterator[str]:
    """What lets `lsdq reconstruct` take the trace with no options."""
    nominal = nominal_of(plan.settings, plan.framing).reclocked(plan.framing.converter_rate, bit_rate)
    yield f"lsdq:nominal {json.dumps(nominal.stated())}"
    if plan.framing.rails_in_use(plan.settings) == 1:
        yield "lsdq:real"
