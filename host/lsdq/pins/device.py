"""A board that plays on its pins, or records from them."""

import gc
import os
import statistics
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.link.board_device import BoardDevice
from lsdq.link.line import Line, open_line
from lsdq.link.selection import check_baud, simulated_line
from lsdq.pins.live import LiveTransfer
from lsdq.reporting import Progress
from lsdq.signals.writing import check_writable
from lsdq_model.features import Feature
from lsdq_model.pcm import PcmClock, pcm_words
from lsdq_model.pins import PinWords
from lsdq_model.protocol import HEADER, Request
from lsdq_model.receiver.settings import ReceiverSettings
from lsdq_model.registers import STOPPED
from lsdq_model.settings import Settings

Wire = Callable[..., AbstractContextManager[None]]


class PinDevice(BoardDevice):
    """`round_trip` is the time in seconds from a request to its reply, as measured now.

    The board must have the converter's bitstream, or else one that serves a `receiver` with such settings.
    `wire` is ``VirtualBoard.wired`` for a virtual board. On a real one, the wiring is the user's business.
    """

    def __init__(
        self, line: Line, *, receiver: ReceiverSettings | None = None, baud: int | None = None, wire: Wire | None = None
    ) -> None:
        super().__init__(line, baud=baud)
        if receiver:
            self.identity.require_receiver(receiver.folds, receiver.rails)
        else:
            self.identity.require(Feature.PINS)
        self.wired: Wire = wire or (lambda **_: nullcontext())
        self._in_real_time = wire is None
        self.now = line.now
        self._write({"run": STOPPED})  # a run that another host left would hold up the replies
        self.round_trip = statistics.median(self._time_a_request() for _ in range(3))

    def start(
        self, pins: PinWords, settings: Settings | None = None, blocks: Iterable[NDArray[np.int32]] = ()
    ) -> LiveTransfer:
        """Begin a run. To play, give the converter's `settings`, and `blocks` of differences."""
        return self._go_live(
            (settings or Settings()).words()._asdict() | pins._asdict(), blocks, reading=bool(pins.play)
        )

    def start_receiver(self, settings: ReceiverSettings, clock: PcmClock) -> LiveTransfer:
        return self._go_live(pcm_words(settings, clock), (), reading=False)

    def _go_live(self, words: dict[str, int], blocks: Iterable[NDArray[np.int32]], *, reading: bool) -> LiveTransfer:
        if self._in_real_time:
            # A full collection can outlast the board's buffers. After this one, Python makes no other until its
            # long-lived objects have grown by a quarter, and a run adds hardly any.
            gc.collect()
        return LiveTransfer(self._channel, self.identity, self._start(words), iter(blocks), reading=reading)

    def finish(self) -> dict[str, int]:
        """End the run, which lets go of the pins, and set `counters`. Returns the registers as they were."""
        values = self._read_counters()
        self._write({"run": STOPPED})
        return values

    def _time_a_request(self) -> float:
        started = self.now()
        self._channel.ask(HEADER, Request.READ)
        return self.now() - started


@contextmanager
def open_pins(
    port: str, *, receiver: ReceiverSettings | None = None, baud: int | None = None, progress: Progress | None = None
) -> Iterator[PinDevice]:
    """Open a board that has pins. ``"sim"`` is here the ULX3S's design, in simulated time."""
    check_baud(baud)
    if port in ("model", "float"):
        raise InputError("the model has no pins; use a board, or --port sim")
    with ExitStack() as stack:
        if port == "sim":
            line = simulated_line(receiver, progress)
            device = PinDevice(line, receiver=receiver, wire=line.board.wired)
            device.name = port
        else:
            device = PinDevice(stack.enter_context(open_line(port)), receiver=receiver, baud=baud)
        stack.callback(device.stop)
        yield device


def check_trace(trace: str | os.PathLike[str] | None, port: str) -> None:
    if trace is not None and port != "sim":
        raise InputError("only the virtual board's pins can be traced; use --port sim, or leave out --trace")
    if trace is not None:
        check_writable(Path(trace))
