"""Sending a signal through a device into a capture."""

import os
from dataclasses import dataclass

from lsdq.acquisition import advice
from lsdq.acquisition.forecast import forecasting
from lsdq.acquisition.options import Options
from lsdq.acquisition.plan import Plan, make_plan
from lsdq.captures import Capture, open_capture
from lsdq.captures.layout import Layout
from lsdq.captures.metadata import Converted, Metadata
from lsdq.captures.paths import CapturePaths
from lsdq.captures.writer import CaptureWriter, check_room
from lsdq.link import Counters, open_device
from lsdq.reporting import Notify, Progress, ignore
from lsdq.signals import Signal
from lsdq.threads import one_blas_thread
from lsdq_model.fault_words import check_in_gateware
from lsdq_model.formats import unpack_rails


@dataclass(frozen=True, kw_only=True)
class Conversion:
    """What a device made of a signal. `warnings` were known before it started."""

    capture: Capture
    device: str
    counters: Counters
    warnings: tuple[str, ...]


def capture(
    signal: Signal,
    name: str | os.PathLike[str],
    options: Options | None = None,
    *,
    packed: bool = False,
    port: str = "sim",
    baud: int | None = None,
    progress: Progress = ignore,
    notify: Notify = ignore,
) -> Conversion:
    """Convert `signal` on the device at `port`, writing NAME.sigmf-meta and NAME.sigmf-data as the bits arrive.

    `packed` keeps one bit a rail, and leaves out a rail that carries nothing.
    """
    plan = make_plan(signal, options or Options())
    return convert(plan, CapturePaths.of(name), packed=packed, port=port, baud=baud, progress=progress, notify=notify)


@one_blas_thread()
def convert(
    plan: Plan,
    paths: CapturePaths,
    *,
    packed: bool,
    port: str,
    baud: int | None,
    progress: Progress,
    notify: Notify,
    other_bytes: int = 0,
) -> Conversion:
    """Carry out a plan, if the disk has room for its capture and `other_bytes` more."""
    if port != "float":
        check_in_gateware(plan.settings.faults)
    layout = Layout(packed=packed, rails=plan.framing.rails_in_use(plan.settings) if packed else 2)
    size = layout.size(plan.framing.samples)
    check_room(paths, size + other_bytes, remedy="use --packed, lower --osr, shorten the input or write elsewhere")
    warnings = advice.warnings(plan)
    for line in (*plan.notes, advice.describe(plan, size), *(f"warning: {warning}" for warning in warnings)):
        notify(line)
    # The stream starts at zero, so the starting fold count is the default.
    metadata = Metadata(Converted(settings=plan.settings, framing=plan.framing), layout)
    converting = forecasting(port, progress, notify)
    with open_device(port, baud=baud, progress=progress) as device, CaptureWriter(paths, metadata) as writer:
        for block in device.convert(plan.settings, plan.words()):
            writer.append(unpack_rails(block))
            converting("converting", writer.samples, plan.framing.samples)
        writer.finish(overloads=device.counters.overloads)
    return Conversion(capture=open_capture(paths.meta), device=device.name, counters=device.counters, warnings=warnings)
