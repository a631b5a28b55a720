"""Telling the user, before a run, what it will take and what is likely to spoil it."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from lsdq.acquisition.plan import Plan
from lsdq.acquisition.tuning import SHAPED_NOISE, spelt, tuned
from lsdq.captures.framing import WIDEST_UNFOLDED
from lsdq.captures.writer import describe_size
from lsdq.recovery.limits import least_fold_spacing
from lsdq_model.loops import largest_threshold
from lsdq_model.settings import Settings

_HALF_WEIGHT_SPACING = 64
# Shares of the input's power: a loss that can't be meant, and the loss to accept in naming a band for a noisy input.
_MUCH_LOST, _LITTLE_LOST = 0.1, 0.01
_POOR_SNR = 1e3
_RANDOM_PEAK = 3  # times the rms
_LEAST_TRUE_NOISE = 1e-5  # rms; rounding to a sample's last place changes this by a tenth, and wipes out 2e-6
_FOLD_FAULTS = ("delay", "settling", "gain_up", "gain_down", "level_error", "unclocked")


def describe(plan: Plan, size: int) -> str:
    """`size` is the capture's, in bytes."""
    framing = plan.framing
    return (
        f"{framing.input_length:,} samples at {framing.input_rate:g} Hz, osr {framing.osr}: "
        f"{framing.samples:,} converter samples, a capture of {describe_size(size)}"
    )


def warnings(plan: Plan) -> tuple[str, ...]:
    return (*_about_folds(plan), *_about_overload(plan), *_about_band(plan), *_about_noise(plan), *_about_faults(plan))


def _about_folds(plan: Plan) -> Iterator[str]:
    settings, spacing = plan.settings, plan.fold_spacing
    if spacing < (least := _least_spacing(plan, plan.framing.osr)):
        osr = plan.osr_for_spacing
        while spacing * osr / plan.framing.osr < _least_spacing(plan, osr):
            osr *= 2
        yield (
            f"at the steepest slope the folds are {spacing:.2g} samples apart, too dense to resolve dependably "
            f"(that takes {least:.0f}); use --osr {osr} or a lower --peak"
        )
    elif (settings.order, settings.weight) == (2, 0.5) and spacing < _HALF_WEIGHT_SPACING:
        yield f"with weight 0.5 the loop can ring and overload at folds {spacing:.0f} samples apart; use --weight 1"
    if settings.order > 2 and settings.weight != Settings.weight:
        yield f"--weight is for order 2, and has no effect on order {settings.order}"


def _least_spacing(plan: Plan, osr: int) -> float:
    # A wider band has a warning of its own.
    band = min(plan.framing.occupied_bandwidth * plan.framing.osr / osr, WIDEST_UNFOLDED)
    return least_fold_spacing(plan.settings.order, band)


def _about_overload(plan: Plan) -> Iterator[str]:
    settings, excess = plan.settings, _excess_from_faults(plan)
    cause = " with these faults" if excess >= 0.005 else ""
    if math.isfinite(plan.fold_spacing):
        reached = settings.threshold + settings.hysteresis + excess
        limit = largest_threshold(settings.order, chirped=settings.chirped)
        room = math.floor(round(100 * (limit - excess), 6)) / 100
        remedy = f"keep --threshold plus --hysteresis at {room:g} or less" if room > limit / 2 else "lessen the faults"
    else:
        reached = (plan.survey.modulus_peak if settings.chirped else plan.survey.rail_peak) + excess
        # What a slow chirp makes of the folded square's corner: the most that a smooth rail can carry.
        limit = round(math.sqrt(2) * largest_threshold(settings.order, chirped=True), 2)
        remedy = "lower --peak"
    if round(reached, 2) > limit:
        turned = "with a chirp or carrier " * settings.chirped
        yield (
            f"a rail of the loop's input can reach {reached:.2f}{cause}, and "
            f"{turned}a loop of order {settings.order} can overload above {limit:g}; {remedy}"
        )


def _excess_from_faults(plan: Plan) -> float:
    """How far beyond the fold's range the faults can take a rail for more than a moment."""
    faults, step = plan.settings.faults, 2 * plan.settings.threshold
    excess = _RANDOM_PEAK * faults.loop_noise
    if math.isfinite(plan.fold_spacing):
        # While a fold is late, the rail runs on along a ramp. This is the ramp's mean.
        lag = step / plan.fold_spacing * (faults.delay + faults.settling) / 2
        wrong_gain = max(abs(faults.gain_up), abs(faults.gain_down)) * plan.survey.rail_peak
        excess += lag + wrong_gain + _RANDOM_PEAK * faults.level_error * step
    return excess


def _about_faults(plan: Plan) -> Iterator[str]:
    used = plan.settings.faults.present
    for name, size in plan.options.faults.present.items():
        if name not in used:
            yield f"a {name.replace('_', ' ')} of {size:g} is too small for its register, and is rounded to 0"
        elif name.endswith("noise") and size < _LEAST_TRUE_NOISE and not plan.settings.faults.float_only:
            yield (
                f"{name.replace('_', ' ')} of {size:g} is not true to size, since it is rounded to the input's last "
                f"place; use {_LEAST_TRUE_NOISE:g} or more"
            )
    if not math.isfinite(plan.fold_spacing) and any(name in used for name in _FOLD_FAULTS):
        yield "the input never folds, so the fold's faults have no effect"
    elif "unclocked" in used and not used.keys() & {"continuous", "settling"}:
        yield "a switched loop samples the same values from an unclocked folder that settles at once; add --continuous"


def _about_band(plan: Plan) -> Iterator[str]:
    if not plan.survey.exceeds_band:
        return
    share, remedy = plan.survey.share_out_of_band, "unless that is noise, widen the band"
    if share > _MUCH_LOST:
        anywhere = dataclasses.replace(plan.options, carrier="auto", chirp_rate="auto", bandwidth=None, transform=None)
        better, held = tuned(plan.signal, anywhere), "it"
        if not better.bandwidth and (most := tuned(plan.signal, anywhere, may_lose=_LITTLE_LOST)).bandwidth:
            better, held = most, f"{100 * (1 - _LITTLE_LOST):g} % of it"
        remedy = f"{spelt(better)} would hold {held}"
    yield (
        f"the input has power well outside --bandwidth, {max(-10 * math.log10(share), 0):.0f} dB below the whole, "
        f"which will be lost; {remedy}"
    )


def _about_noise(plan: Plan) -> Iterator[str]:
    order, framing = plan.settings.order, plan.framing
    power = float(np.mean(np.abs(plan.envelope[plan.lead : -plan.lead]) ** 2))
    noise = SHAPED_NOISE[order] * framing.bandwidth ** (2 * order + 1)
    if math.isfinite(plan.fold_spacing) and framing.occupied_bandwidth > WIDEST_UNFOLDED:
        least = math.ceil(framing.osr * framing.occupied_bandwidth / WIDEST_UNFOLDED)
        yield f"at osr {framing.osr} the band is too near the shaped noise to unfold dependably; use {least} or more"
    elif 0 < power < _POOR_SNR * noise:
        yield f"expect an SNR of only about {10 * math.log10(power / noise):.0f} dB; raise --peak or --osr"
