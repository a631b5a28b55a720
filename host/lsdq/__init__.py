"""The host of the 1-bit modulo sigma-delta converter: capture a signal, and get it back."""

import importlib
from typing import TYPE_CHECKING

from lsdq.errors import DeviceError, InputError, LsdqError

if TYPE_CHECKING:
    from lsdq.acquisition.conversion import capture
    from lsdq.acquisition.options import Options
    from lsdq.acquisition.round_trip import run
    from lsdq.analysis.report import analyse
    from lsdq.bits import read_bits
    from lsdq.captures import open_capture
    from lsdq.captures.nominal import Nominal
    from lsdq.demonstration import demo
    from lsdq.experiments.design.study import design
    from lsdq.link.selection import open_device, serve
    from lsdq.pins.playing import play
    from lsdq.pins.recording import record
    from lsdq.reconstruction.path import reconstruct
    from lsdq.recovery import Recovery, StreamRecovery, recover
    from lsdq.signals import Signal, read_signal, write_signal

__all__ = [
    "DeviceError",
    "InputError",
    "LsdqError",
    "Nominal",
    "Options",
    "Recovery",
    "Signal",
    "StreamRecovery",
    "analyse",
    "capture",
    "demo",
    "design",
    "open_capture",
    "open_device",
    "play",
    "read_bits",
    "read_signal",
    "reconstruct",
    "record",
    "recover",
    "run",
    "serve",
    "write_signal",
]

# Loaded on first use: SciPy, numba and matplotlib take seconds to import, which `lsdq --help` should not.
_HOMES = {
    "Nominal": "captures.nominal",
    "Options": "acquisition.options",
    "Recovery": "recovery",
    "Signal": "signals",
    "StreamRecovery": "recovery",
    "analyse": "analysis.report",
    "capture": "acquisition.conversion",
    "demo": "demonstration",
    "design": "experiments.design.study",
    "open_capture": "captures",
    "open_device": "link.selection",
    "play": "pins.playing",
    "read_bits": "bits",
    "read_signal": "signals",
    "reconstruct": "reconstruction.path",
    "record": "pins.recording",
    "recover": "recovery",
    "run": "acquisition.round_trip",
    "serve": "link.selection",
    "write_signal": "signals",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'lsdq' has no attribute {name!r}")
    return getattr(importlib.import_module(f"lsdq.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
