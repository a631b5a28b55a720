"""From a channel's numbers, such as 0 and 1 or two voltages, to high, low and unknown."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdq.bits.trace import Stretch, Trace, overlapping
from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals.vocabulary import bus_width

NOT_BITS = "lsdq recovers only 1-bit streams, not multi-bit samples"
_REACH = 1 / 3  # of the swing: the middle third is neither level, as for a CMOS input
_SETTLED = 0.1  # of the swing; a sine has a quarter of its samples so near its two halves' medians
_EXACT = 0.9  # of a bus's values; the others may be those of its reset
_FEW_CODES = 16  # whole numbers this close together are a quantiser's codes, not two noisy voltages
_SAMPLED_ROWS = 1 << 14


@dataclass(frozen=True)
class Wire:
    """The channel at `position` of a trace, or one `bit` of it if it is a bus."""

    name: str
    position: int
    bit: int | None = None

    def of(self, values: NDArray[Any]) -> NDArray[Any]:
        return values if self.bit is None else values // 2.0**self.bit % 2


class Levels(NamedTuple):
    low: float
    high: float

    def states(self, values: NDArray[Any]) -> NDArray[np.int8]:
        """+1 for high, −1 for low and 0 for neither."""
        reach = _REACH * abs(self.high - self.low)
        is_low, is_high = ((values > level - reach) & (values < level + reach) for level in self)
        return is_high.view(np.int8) - is_low.view(np.int8)


def two_levels(values: NDArray[Any], times: NDArray[Any], name: str = "") -> Levels | None:
    """The levels near which the values mostly lie, or None if they are all alike or are not of two levels."""
    known = values[np.isfinite(values)]
    if len(known) and (bus_width(name) > 1 or (np.ptp(known) < _FEW_CODES and not np.any(known[:_SAMPLED_ROWS] % 1))):
        # These have no noise. A small signed number on a bus would pass for two levels: near zero and near the top.
        counts = np.sort(np.unique(known[:: len(known) // _SAMPLED_ROWS + 1], return_counts=True)[1])
        if counts[-2:].sum() < _EXACT * counts.sum():
            return None
    if (levels := _settled(values)) or len(times) < 2 or (steps := np.diff(times)).max() < 2 * steps.min():
        return levels
    # A circuit simulator crowds its steps on the edges, so there the levels fill most of the time but few of the rows.
    instants = np.random.default_rng(0).uniform(times.min(), times.max(), _SAMPLED_ROWS)
    return _settled(values[np.searchsorted(times, instants, side="right") - 1])


def _settled(values: NDArray[Any]) -> Levels | None:
    values = values[np.isfinite(values)].astype(np.float64)
    if not len(values) or np.ptp(values) == 0:
        return None
    first_change = int(np.argmax(values != values[0]))
    values = values[max(first_change - _SAMPLED_ROWS // 2, 0) :][:_SAMPLED_ROWS]
    # The percentiles keep a stray value from passing for a level, unless it is the only other one.
    bottom, top = np.percentile(values, [1, 99], method="nearest")
    is_high = values > (bottom / 2 + top / 2 if bottom < top else values.min() / 2 + values.max() / 2)
    low, high = float(np.median(values[~is_high])), float(np.median(values[is_high]))
    is_settled = np.abs(values - np.where(is_high, high, low)) <= _SETTLED * (high - low)
    return Levels(low, high) if is_settled.mean() > 0.5 else None


def find_levels(trace: Trace, wire: Wire, progress: Progress, *, is_clock: bool) -> Levels:
    """From the first block in which the wire changes. A clock need not settle: an oscilloscope may show a sine."""
    values, bus = np.empty(0), trace.names[wire.position] if wire.bit is None else ""
    stretches = trace.search([wire.position], progress)
    for stretch in overlapping(rows[np.flatnonzero(np.isfinite(rows.values[:, 0]))] for rows in stretches):
        values = wire.of(stretch.values[:, 0]).astype(np.float64)
        if not np.ptp(values):
            continue
        if levels := two_levels(values, stretch.times, bus):
            return _signed(levels, bus_width(bus))
        if is_clock:
            return Levels(*np.percentile(values, [1, 99]))
        are_bytes = np.ptp(values) < 256 and values.max() > 63 and not np.any(values % 1) and len(trace.names) == 1
        packed = "; if each is a byte of eight bits, give --packed-bits msb|lsb" * bool(are_bytes)
        raise InputError(f"{wire.name} has more than two values, and {NOT_BITS}{packed}")
    raise InputError(f"{wire.name} is always {values[0]:g}" if len(values) else f"{wire.name} has no known value")


def _signed(levels: Levels, width: int) -> Levels:
    """A bus that holds ±1, or any ±A, in two's complement has the larger unsigned number for its low level."""
    if not (2 <= width <= 64 and levels.low > 0):
        return levels
    # The full scale, such as 7F and 80, lacks one of being symmetric.
    is_signed = 2.0**width - sum(levels) in ((0, 1) if width > 2 else (0,))
    return Levels(levels.high, levels.low) if is_signed else levels


def read_states(trace: Trace, wires: list[Wire], levels: list[Levels], progress: Progress) -> Iterator[Stretch]:
    for stretch in trace.read([wire.position for wire in wires], progress):
        columns = [level.states(wire.of(v)) for wire, level, v in zip(wires, levels, stretch.values.T, strict=True)]
        yield stretch.holding(np.stack(columns, axis=1))
