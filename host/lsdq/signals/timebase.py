"""The sample rate from time stamps. Stamps that were rounded are fine; missing or repeated rows are not."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.signals.recording import Column

JITTER = 0.02  # of a step, allowed beyond the stamps' own rounding
FEWEST_DIGITS = 3
LARGEST_STAMP = 1e30
DOUBLE_ROUNDING = 4 * float(np.finfo(np.float64).eps)
SINGLE_ROUNDING = float(np.finfo(np.float32).eps)

Floats = NDArray[np.float64]


class UnevenError(InputError):
    """The stamps are not an even series. With `only_jitter`, no row can be missing or repeated."""

    only_jitter = False


@dataclass(frozen=True)
class Timebase:
    """`rate` is the plainest number that fits the stamps, and any within the share `uncertainty` of it would too.

    `jitter` is the error that `allow_jitter` let pass, if there was one.
    """

    rate: float
    uncertainty: float
    jitter: UnevenError | None = None


def fit_timebase(column: Column, seconds: float = 1.0, *, allow_jitter: bool = False) -> Timebase:
    """Fit the stamps in `column`, whose unit is `seconds` long, or raise `UnevenError` at the first uneven step.

    `allow_jitter` lets steps vary, so long as no row can be missing or repeated.
    """
    stamps = np.asarray(column.values, dtype=np.float64)
    if np.abs(stamps).max() > LARGEST_STAMP:
        raise InputError(f"{column.place(int(np.abs(stamps).argmax()))}: {np.abs(stamps).max():g} can't be a time")
    elapsed = stamps - stamps[0]
    steps = np.diff(stamps)
    if elapsed[-1] <= 0:
        raise _uneven(column, int(np.argmin(steps)), only_jitter=False)
    rows = np.arange(len(stamps)) - (len(stamps) - 1) / 2
    step = float(rows @ elapsed / (rows @ rows))
    misfit = np.abs(elapsed - elapsed.mean() - step * rows)

    rounding = _rounding(stamps)
    single_rounding = SINGLE_ROUNDING * np.abs(stamps)
    if column.values.dtype != np.float32:  # the stamps may still have passed through 32-bit floats
        single_rounding = np.minimum(single_rounding, abs(step) / 8)
    slack = rounding + single_rounding + JITTER * step
    fault = _first_fault(steps, step, misfit, rounding, slack)
    only_jitter = bool(np.all(np.abs(steps - step) < 0.5 * step))
    uneven = None if fault is None else _uneven(column, fault, only_jitter)
    if uneven and not (allow_jitter and only_jitter):
        raise uneven

    scatter = (2 * misfit.max() + DOUBLE_ROUNDING * np.abs(stamps).max()) / elapsed[-1] + 1e-14
    uncertainty = max(scatter, rounding.max() / elapsed[-1])
    return Timebase(_plainest_rate(step * seconds, scatter), float(uncertainty), uneven)


def _rounding(stamps: Floats) -> Floats:
    """The size of each stamp's last digit, whether they were written to fixed decimals or to significant digits."""
    sizes = np.abs(stamps)
    noise = DOUBLE_ROUNDING * sizes.max()
    leading = 10.0 ** np.floor(np.log10(np.maximum(sizes, sizes.max() * 1e-30)))
    probe = slice(None, None, len(stamps) // 1000 + 1)

    def coarsest(first_digit: Floats, fewest: int) -> Floats:
        for digits in range(fewest, 16):
            # The probe rules out most lengths without a pass over every stamp.
            if all(_on_grid(sizes[part], first_digit[part] / 10 ** (digits - 1), noise) for part in (probe, ...)):
                return first_digit / 10 ** (digits - 1)
        return np.full_like(sizes, noise)

    return np.maximum(coarsest(np.full_like(leading, leading.max()), 1), coarsest(leading, FEWEST_DIGITS))


def _on_grid(values: Floats, grid: Floats, noise: float) -> bool:
    return bool(np.all(np.abs(values - np.rint(values / grid) * grid) <= noise))


def _first_fault(steps: Floats, step: float, misfit: Floats, rounding: Floats, slack: Floats) -> int | None:
    """The step at which the stamps stop being an even series that was rounded, if there is one."""
    step_slack = np.maximum(slack[1:], slack[:-1])
    if np.any(np.abs(steps - step) > step_slack) or np.any(misfit > slack + slack.mean() / 4):
        # A long gap skews the fitted step, so the place is found against the median.
        departure = np.abs(steps - np.median(steps))
        beyond = np.flatnonzero(departure > np.maximum(rounding[1:], rounding[:-1]) + np.abs(np.median(steps)) / 4)
        return int(beyond[0] if beyond.size else np.argmax(departure))

    # Where a step is about one last digit, a lost row looks like rounding. But rounding slips at regular intervals.
    digit = np.maximum(rounding[1:], rounding[:-1])
    doubtful = np.abs(digit / step - 1) < 0.4
    slips = np.flatnonzero(doubtful & (np.abs(steps - digit) > digit / 2))
    if not slips.size:
        return None
    is_rounding = slips.size >= 3 and (slips.size > doubtful.sum() / 8 or np.ptp(np.diff(slips)) <= 2)
    return None if is_rounding and np.diff(slips).min() > 1 else int(slips[0])


def _plainest_rate(interval: float, tolerance: float) -> float:
    for digits in range(1, 16):
        candidates = [float(f"{1 / interval:.{digits}g}")]
        if digits <= 2:
            candidates.append(1 / float(f"{interval:.{digits}g}"))
        for rate in candidates:
            if math.isclose(rate * interval, 1, rel_tol=tolerance):
                return rate
    return 1 / interval


def _uneven(column: Column, index: int, only_jitter: bool) -> UnevenError:
    stamps = np.asarray(column.values, dtype=np.float64)
    usual = float(np.median(np.diff(stamps)))
    error = UnevenError(
        f"{column.place(index + 1)}: uneven time steps: {column.title} goes from {stamps[index]:.13g} to "
        f"{stamps[index + 1]:.13g}, where the usual step is {usual:.6g}"
    )
    error.only_jitter = only_jitter
    return error
