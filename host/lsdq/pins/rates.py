"""The bit rates that a board's clock can make, and those that it and its line can hold."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.link.identification import Identity
from lsdq.link.transfer import MOST_IN_FLIGHT, fits_word
from lsdq_model import pcm, protocol
from lsdq_model.pins import BLOCK_BITS_SIZE, BLOCK_SIZE, PIN_WORD_WIDTHS
from lsdq_model.protocol import MAX_FRAME, MAX_SAMPLE_BYTES, SHORT_WORD_SIZE, WORD_SIZE
from lsdq_model.receiver.settings import DECIMATIONS, ReceiverSettings

MAX_DIVIDER = (1 << PIN_WORD_WIDTHS.divider) - 1
# The most samples that one request carries. The host waits for room for them all.
FRAME_SAMPLES = MAX_SAMPLE_BYTES // SHORT_WORD_SIZE
# What is left of the line for acknowledgements, readings of the registers and a clock that runs fast.
_SPARE = 0.01
# A round trip under load is longer than that of one short request: a full frame each way, and the wait between replies.
_FRAMES_ADDED = 3
# An external clock may be this much fast. Each of its levels must last over a cycle, and may be 40 % of its period.
_CLOCK_ERROR, _SHORTEST_PERIOD = 0.001, 2.5


def check_rate(bit_rate: float) -> None:
    if not (isinstance(bit_rate, Real) and 0 < bit_rate < math.inf):
        raise InputError(f"the bit rate must be a number of Hz above 0, not {bit_rate}")


def nearest_clock(board: Identity, bit_rate: float, *, external: bool) -> tuple[int, float]:
    """The divider, and the rate that it makes. An `external` clock has none, and is taken at its word."""
    if external:
        return 0, bit_rate
    divider = max(round(board.clock_hz / bit_rate), 1)
    if divider > MAX_DIVIDER:
        raise InputError(
            f"the slowest clock that this {board.board} makes is {math.ceil(board.clock_hz / MAX_DIVIDER)} Hz, "
            f"not {bit_rate:g}; for a slower one, use --external-clock"
        )
    return divider, board.clock_hz / divider


def receiver_limit(board: Identity, *, external: bool) -> float:
    """The bits a second that a board's receiver takes from its pins."""
    assert board.receiver is not None
    if external:
        return board.clock_hz / max(board.receiver.clocks_per_bit * (1 + _CLOCK_ERROR), _SHORTEST_PERIOD)
    return board.clock_hz / max(board.receiver.clocks_per_bit, pcm.MIN_DIVIDER)


def receiver_clock(
    board: Identity, bit_rate: float, *, external: bool, falling_edge: bool
) -> tuple[pcm.PcmClock, float]:
    """The receiver's clock nearest to `bit_rate`, and its rate."""
    divider, true_rate = nearest_clock(board, bit_rate, external=external)
    if true_rate > (limit := receiver_limit(board, external=external)):
        is_blind = board.receiver and board.receiver.folds == "blind"
        raise InputError(
            f"the receiver on this {board.board} can't take {bit_rate:,.0f} bits a second. The highest rate that it "
            f"can hold is {describe_highest(board, limit, divided=not external)}"
            + (", since it finds folds blind; one with --folds given or none is faster" if is_blind else "")
        )
    return pcm.PcmClock(divider, int(external), int(falling_edge)), true_rate


def describe_highest(board: Identity, limit: float, *, divided: bool) -> str:
    """The highest rate up to `limit` for an external clock, or for one that is `divided` from the board's."""
    highest = board.clock_hz / math.ceil(board.clock_hz / limit) if divided else limit
    return f"{math.floor(highest):,} Hz"


@dataclass(frozen=True)
class Link:
    """A board, and the seconds that a short request takes there and back."""

    board: Identity
    round_trip: float

    @property
    def _frame_time(self) -> float:
        return MAX_FRAME * protocol.BITS_PER_BYTE / self.board.baud * (1 + _SPARE)

    @property
    def _loaded_round_trip(self) -> float:
        return self.round_trip + _FRAMES_ADDED * self._frame_time

    def recording_limit(self, width: int) -> float:
        """Samples of `width` bits a second: the line must carry them, and the board keep them until acknowledged."""
        carried = protocol.MAX_BITS / self._frame_time
        kept = (self.board.output_capacity - 2 * BLOCK_SIZE) / self._loaded_round_trip
        return min(carried, kept) * BLOCK_BITS_SIZE / BLOCK_SIZE * 8 / width

    def check_bits(self, rails: int, bit_rate: float, *, divided: bool) -> None:
        if bit_rate > (limit := self.recording_limit(rails)):
            raise InputError(
                f"this {self.board.board} can't record {('one rail', 'two rails')[rails - 1]} at {bit_rate:,.0f} Hz, "
                "since its line can't take the bits away in time. The highest rate that it can hold is "
                f"{describe_highest(self.board, limit, divided=divided)}"
                + (", or about twice that with --rails 1" if rails == 2 else "")
                + ". With --pcm the board decimates faster bits itself"
            )

    def check_words(self, settings: ReceiverSettings, bit_rate: float, wanted: float) -> None:
        """`wanted` is the bit rate before it was rounded, to which the output rate is given."""
        limit = self.recording_limit(8 * pcm.sample_size(settings.rails))
        if bit_rate / settings.decimation > limit:
            fitting = [f"--output-rate {wanted / each:.10g}" for each in DECIMATIONS if bit_rate / each <= limit]
            raise InputError(
                f"the line from this {self.board.board} carries at most {math.floor(limit):,} of these samples a "
                f"second, not {bit_rate / settings.decimation:,.0f}; give {next(iter(fitting), 'a lower --bit-rate')}"
            )

    def playing_limit(self, frames: NDArray[np.float64], *, repeating: bool) -> float:
        """Input samples a second, for an input whose stretches of `FRAME_SAMPLES` take so many `frames` each.

        Where the line falls behind, the board draws on its buffer. It may use up half of what is not under way, which
        leaves the rest for a busy host.
        """
        buffered = self.board.input_capacity - FRAME_SAMPLES
        sending = frames * max(self._frame_time, self._loaded_round_trip / MOST_IN_FLIGHT)
        sending = np.tile(sending, 2) if repeating else sending[buffered // FRAME_SAMPLES :]
        if not len(sending):
            return math.inf
        sent_by = np.cumsum(np.r_[0, sending])

        def holds(rate: float) -> bool:
            lag = sent_by - np.arange(len(sent_by)) * FRAME_SAMPLES / rate
            worst = float(np.max(lag - np.minimum.accumulate(lag)))
            return worst <= (buffered / rate - self._loaded_round_trip) / 2 and not (repeating and lag[-1] > 0)

        low, high = 0.0, buffered / self._loaded_round_trip
        while high - low > 1e-6 * high:
            middle = (low + high) / 2
            low, high = (middle, high) if holds(middle) else (low, middle)
        return low


def frames_needed(differences: Iterable[NDArray[np.int32]]) -> NDArray[np.float64]:
    """The frames that each stretch of `FRAME_SAMPLES` takes: more if it is complex, or does not fit short words."""
    needed, rows = [], np.empty((0, 2), np.int32)

    def count(stretches: NDArray[np.int32]) -> NDArray[np.float64]:
        rails = 1 + stretches[..., 1].any(axis=1)
        return rails * np.where(fits_word(stretches, SHORT_WORD_SIZE).all(axis=(1, 2)), 1, WORD_SIZE / SHORT_WORD_SIZE)

    for block in differences:
        if not fits_word(block, WORD_SIZE).all():
            raise InputError("this input changes too fast for the board's words; lower --peak, or raise --osr")
        rows = np.concatenate([rows, block])
        whole, rows = np.split(rows, [len(rows) - len(rows) % FRAME_SAMPLES])
        needed.append(count(whole.reshape(-1, FRAME_SAMPLES, 2)))
    return np.concatenate([*needed, count(rows[np.newaxis])])
