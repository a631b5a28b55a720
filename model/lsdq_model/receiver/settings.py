"""The receiver's settings, the words that its registers hold for them, and what it reports."""

import math
from dataclasses import dataclass
from enum import IntFlag
from typing import Literal, NamedTuple, get_args

from lsdq_model import formats as converter_formats
from lsdq_model.errors import SettingsError
from lsdq_model.faults import RANGES, Faults
from lsdq_model.receiver import formats
from lsdq_model.settings import Settings

Folds = Literal["blind", "given", "none"]

DECIMATIONS = (64, 128, 256, 512)
FULL_SCALES = (1, 2, 4, 8, 16, 32, 64, 128)
STATES_PER_CLOCK = (2, 4)
# In parts of the output rate.
PASSBAND, STOPBAND = 0.42, 0.58
# Beyond these a fold is lost in the loop's noise, or the loop overloads. benchmarks/receiver_accuracy.py shows both.
BLIND_THRESHOLDS = (0.25, 1.0)
COUNTERS = ("folds", "unlocks", "overloads", "clips")

_RATE_SLACK = 0.005  # for a bit clock that had to round


class Status(IntFlag):
    """What went wrong among the bits that a word rests on, on either rail."""

    UNLOCKED = 1
    OVERLOADED = 2
    CLIPPED = 4


class ReceiverWords(NamedTuple):
    """The settings as unsigned integers. `step` is 2λ, `unsettled` is exp(−1/τ), and `first_tail` is their product."""

    decimation_log2: int
    scale_log2: int
    dc_block: int
    fold: int
    step: int
    unsettled: int
    limit: int
    first_tail: int
    delay: int
    chirp_step: int
    start_phase: int
    start_frequency: int


RECEIVER_WIDTHS = ReceiverWords(
    decimation_log2=4,
    scale_log2=3,
    dc_block=1,
    fold=1,
    step=converter_formats.STEP.width,
    unsettled=converter_formats.UNSETTLED.width,
    limit=converter_formats.THRESHOLD.width,
    first_tail=converter_formats.STEP.width,
    delay=RANGES["delay"][1].bit_length(),
    chirp_step=converter_formats.PHASE.width,
    start_phase=converter_formats.PHASE.width,
    start_frequency=converter_formats.PHASE.width,
)
OSCILLATOR_WORDS = ("chirp_step", "start_phase", "start_frequency")


@dataclass(frozen=True, kw_only=True)
class ReceiverSettings:
    """One receiver, for the twin and the hardware alike. `folds` and `rails` are fixed when the hardware is built.

    `folds` says where they come from: the bits alone, the folder's strobes, or nowhere. `threshold`, `hysteresis`,
    `chirp`, `carrier` and `first_index` are as in the converter's `Settings`. `settling` is the folder's time constant,
    and `delay` the time from a strobe to its fold, both in bits. A word spans ±`full_scale` quantiser levels, by
    default 32 with folds and 2 without. `dc_block` adds a high-pass with a time constant of 1024 words.
    """

    folds: Folds = "blind"
    rails: int = 1
    decimation: int = 64
    threshold: float = 0.6
    hysteresis: float = 0.0
    settling: float = 0.0
    delay: int = 0
    chirp: float = 0.0
    carrier: float = 0.0
    first_index: int = 0
    dc_block: bool = False
    full_scale: float | None = None

    def __post_init__(self) -> None:
        check_build(self.folds, self.rails)
        _check_choice("decimation", self.decimation, DECIMATIONS)
        if self.full_scale is not None:
            _check_choice("the full scale, in quantiser levels,", self.full_scale, FULL_SCALES)
        if self._converter().chirped and self.rails == 1:
            raise SettingsError("a chirp or a carrier needs complex bits, on two rails")
        if self.delay and self.folds != "given":
            raise SettingsError("only given folds have a delay: it is the time from a strobe to its fold")
        least, most = BLIND_THRESHOLDS
        if self.folds == "blind" and not least <= self.threshold <= most - self.hysteresis:
            raise SettingsError(
                f"to find folds blind, the threshold must be at least {least:g}, and at most {most:g} with the "
                f"hysteresis added, not {self.threshold:g} + {self.hysteresis:g}; given folds allow any threshold"
            )

    def _converter(self) -> Settings:
        """The converter that made the bits, which checks the ranges that the two share."""
        return Settings(
            threshold=self.threshold,
            hysteresis=self.hysteresis,
            chirp=self.chirp,
            carrier=self.carrier,
            first_index=self.first_index,
            faults=Faults(settling=self.settling, delay=self.delay),
        )

    @property
    def _scale(self) -> int:
        return int(self.full_scale or (2 if self.folds == "none" else 32))

    @property
    def level(self) -> float:
        """Quantiser levels for each unit of a word."""
        return self._scale / formats.WORD.one

    @property
    def latency(self) -> int:
        """Word k is centred on bit k·decimation, and needs this many bits after that one."""
        factor = int(self.decimation) // formats.FIR_FACTOR
        filters = formats.CIC_STAGES * (factor - 1) // 2 + formats.FIR_TAPS // 2 * factor
        return filters + (formats.DECODER_DELAY if self.folds == "blind" else 0)

    def word_count(self, bits: int) -> int:
        """How many words come of so many bits on each rail."""
        return max(0, (bits - 1 - self.latency) // int(self.decimation) + 1)

    def words(self) -> ReceiverWords:
        """What the registers hold for these settings."""
        converter = self._converter().words()
        step = round(2 * self.threshold * converter_formats.STEP.one)
        unsettled = round(math.exp(-1 / self.settling) * converter_formats.UNSETTLED.one) if self.settling else 0
        return ReceiverWords(
            decimation_log2=int(self.decimation).bit_length() - 1,
            scale_log2=self._scale.bit_length() - 1,
            dc_block=int(bool(self.dc_block)),
            fold=int(self.folds != "none"),
            step=step,
            unsettled=unsettled,
            limit=converter.threshold + converter.hysteresis,
            first_tail=step * unsettled >> converter_formats.UNSETTLED.fraction,
            delay=int(self.delay),
            **{name: getattr(converter, name) for name in OSCILLATOR_WORDS},
        )


def word_names(folds: Folds, rails: int = 1) -> tuple[str, ...]:
    """The words that such a build reads."""
    residue = ("fold", "step", "unsettled")
    of_folds = {"blind": (*residue, "limit", "first_tail"), "given": (*residue, "delay"), "none": ()}[folds]
    return ("decimation_log2", "scale_log2", "dc_block", *of_folds, *(OSCILLATOR_WORDS if rails == 2 else ()))


def check_build(folds: str, rails: int = 1, states_per_clock: int = 4) -> None:
    _check_choice("folds", folds, get_args(Folds))
    _check_choice("rails", rails, (1, 2))
    _check_choice("the states in each clock", states_per_clock, STATES_PER_CLOCK)


def cycles_per_bit(folds: Folds, rails: int = 1, states_per_clock: int = 4) -> int:
    """The clocks that such a build takes for one bit on each rail."""
    check_build(folds, rails, states_per_clock)
    return formats.STATES // states_per_clock if folds == "blind" else rails


def decimation_for(bit_rate: float, output_rate: float) -> int:
    """The decimation that turns one rate into the other."""
    if not 0 < bit_rate < math.inf:
        raise SettingsError(f"the bit rate must be positive, not {bit_rate:g}")
    for decimation in DECIMATIONS:
        if math.isclose(output_rate * decimation, bit_rate, rel_tol=_RATE_SLACK):
            return decimation
    rates = _either([f"{bit_rate / decimation:.10g}" for decimation in DECIMATIONS])
    raise SettingsError(
        f"the receiver divides the bit rate by {_either(DECIMATIONS)}, so at {bit_rate:.10g} bits/s the output rate "
        f"must be {rates} Hz, not {output_rate:.10g}"
    )


def _check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise SettingsError(f"{name} must be {_either(choices)}, not {value}")


def _either(choices: tuple[object, ...] | list[str]) -> str:
    return f"{', '.join(map(str, choices[:-1]))} or {choices[-1]}"
