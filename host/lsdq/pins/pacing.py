"""Choosing how a signal is sent, so that a board can play it at the rate that was asked for."""

import math
from collections.abc import Iterator

from lsdq.acquisition.plan import Plan, make_plan
from lsdq.acquisition.upsampling import CIC_BAND
from lsdq.errors import InputError
from lsdq.pins.rates import Link, describe_highest, frames_needed
from lsdq.signals import Signal
from lsdq_model import formats
from lsdq_model.pins import differences

# Each halves the samples that the line carries. Beyond the last, the input's band would reach its own images.
_CIC_BANDS = (2 * CIC_BAND, 4 * CIC_BAND)
_CLOCKS_A_FOLD = 2
_CLOCKS_TO_CATCH_UP = 0.1  # after each request, which holds up the input buffer while it is stored


def fit_plan(signal: Signal, plan: Plan, link: Link, bit_rate: float, *, repeating: bool, divided: bool) -> Plan:
    """`plan` if it can be played at `bit_rate`, or else the cleanest that can, with more interpolation on the board.

    A refusal names the highest rate that can be held: a division of the board's clock, if that is `divided`.
    """
    converter_limit = link.board.clock_hz / _clocks_per_sample(plan)
    highest = 0.0
    for candidate in _plans(signal, plan):
        frames = frames_needed(differences(candidate.words()))
        line_limit = link.playing_limit(frames, repeating=repeating) * candidate.settings.interpolation
        highest = max(highest, min(line_limit, converter_limit))
        if bit_rate <= highest:
            return candidate
        if highest == converter_limit:
            break
    if highest == converter_limit:
        osr = min(1 << max(int(highest / signal.rate).bit_length() - 1, 0), plan.framing.osr)
        cause = "its converter is too slow" + " with these faults" * bool(plan.settings.faults)
        remedy = f"play in real time with --osr {osr}"
    else:
        cause, remedy = "its line can't bring the samples in time", "lower the input's rate with --resample"
        if plan.framing.osr.bit_count() > 1:  # the board interpolates only by powers of two
            remedy = "make --osr a power of two"
    raise InputError(
        f"this {link.board.board} can't play this input at {bit_rate:,.0f} Hz, since {cause}. The highest rate that "
        f"it can hold is {describe_highest(link.board, highest, divided=divided)}: give that as --bit-rate, or {remedy}"
    )


def _clocks_per_sample(plan: Plan) -> float:
    """What the board's converter takes at the input's steepest slope. Its slowest block sets the pace."""
    settings, faults = plan.settings, plan.settings.faults
    # Counted in simulation. Random draws are slow, and with any fault the loop takes time to leak.
    if faults.level_error:
        steady = 45.0
    elif faults.input_noise or faults.loop_noise:
        steady = 34.0
    elif faults:
        steady = 19.0
    else:
        steady = 7.0 if settings.order == 4 else 6.5
    rails = plan.framing.rails_in_use(settings)
    return steady + _CLOCKS_A_FOLD * rails / plan.fold_spacing + _CLOCKS_TO_CATCH_UP


def image_level(plan: Plan) -> float:
    """In dB, the most that the board's interpolator leaves of the first image of anything in the input's band."""
    return 20 * formats.CIC_ORDER * math.log10(plan.cic_band / (1 - plan.cic_band))


def _plans(signal: Signal, plan: Plan) -> Iterator[Plan]:
    yield plan
    for band in _CIC_BANDS:
        try:
            wider = make_plan(signal, plan.options, cic_band=band)
        except InputError:  # the stronger droop correction has no headroom
            return
        if wider.settings.interpolation > plan.settings.interpolation:
            yield (plan := wider)
