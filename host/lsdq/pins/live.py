"""A run on the pins, where time does not stop for the line."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from lsdq.link.channel import Channel
from lsdq.link.identification import Identity
from lsdq.link.transfer import Transfer
from lsdq.reporting import Notify
from lsdq_model import registers
from lsdq_model.protocol import HEADER, SHORT_WORD_SIZE, WORD_SIZE, Reply, Request

_READ_INTERVAL = 0.025
_NOTICED = 1.0  # seconds of standing still after which the user is told


class LiveTransfer(Transfer):
    """Goes on until its caller leaves off, and yields after each look at the line, even with no bits.

    If it is `reading`, `registers` is their latest state; a recording can't spare the line for that. A board that
    answers may stand still for any time, since its clock can be someone else's; `idle` says for how long it has.
    """

    _REPLIES = (Reply.BITS, Reply.REGISTERS)
    _WORD_SIZES = (SHORT_WORD_SIZE, WORD_SIZE)

    def __init__(
        self, channel: Channel, board: Identity, run: int, blocks: Iterator[NDArray[np.int32]], *, reading: bool
    ) -> None:
        super().__init__(channel, board, run, 1, blocks)
        self._first_serial = channel.serial  # the bits begin with the request that started the run
        self.registers = registers.unpack(b"")
        self._next_read = channel.waited if reading else math.inf

    @property
    def consumed(self) -> int:
        """Samples that the converter has taken."""
        return self._consumed

    @property
    def idle(self) -> float:
        return self._channel.waited - self._last_advance

    def _bytes_due(self) -> float:
        return math.inf

    def _send(self) -> None:
        if self._channel.waited >= self._next_read:
            self._channel.queue(HEADER, Request.READ)
            self._next_read = self._channel.waited + _READ_INTERVAL
        super()._send()

    def _take(self, serial: int, message: bytes) -> bytes:
        if message[0] == Reply.BITS:
            return super()._take(serial, message)
        self.registers = registers.unpack(message[HEADER.size :])
        return b""

    def _ask_to_resend(self) -> int:
        """Twice, since the board's buffer can fill in the time that it takes to notice a lost request."""
        first = super()._ask_to_resend()
        super()._ask_to_resend()
        return first

    def _last_sign_of_life(self) -> float:
        return self._last_reply


class Waiting:
    """Says once for each standstill that the board waits for `what`."""

    def __init__(self, what: str, notify: Notify) -> None:
        self._what, self._notify = what, notify
        self._was_still = False

    def watch(self, transfer: LiveTransfer) -> None:
        is_still = transfer.idle > _NOTICED
        if is_still and not self._was_still:
            self._notify(f"waiting for {self._what}; Ctrl-C stops")
        self._was_still = is_still
