"""What the build and the programmer need to know about a board."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from amaranth.build import Attrs, Pins, Platform, Resource, Subsignal

from lsdq_model.pins import INPUTS

# A resource of the platform, by name and number.
PinName = tuple[str, int]

BIT_OUTPUTS, BIT_INPUTS = ("bit_outputs", 0), ("bit_inputs", 0)


def bit_inputs(pins: str, *, pulled_up: Attrs, floating: Attrs) -> Resource:
    """The four inputs. The data pins float, as a PDM microphone's data sheet asks; the other two rest high."""
    signals = [
        Subsignal(name, Pins(pin, dir="i"), floating if name in ("real_in", "imag_in") else pulled_up)
        for name, pin in zip(INPUTS, pins.split(), strict=True)
    ]
    return Resource(*BIT_INPUTS, *signals)


@dataclass(frozen=True, kw_only=True)
class Board:
    """A board with a default clock and a resource ``uart`` 0 in its Amaranth platform.

    `platforms` has one entry for each size of FPGA that the board is sold with; the first is the default. `loader` is
    the board's name in ``openFPGALoader --list-boards``, and `has_sram` says whether that can load it without writing
    its flash. `after_bootloader` is where designs go in that flash if the maker's optional bootloader is there.
    `alive`, `traffic` and `overload` are LEDs. `resources` are added to the platform's own.

    For the pins, they include ``bit_outputs`` and ``bit_inputs``: four pins each, in the order of `lsdq_model.pins`.
    A build with the pins has buffers of `input_depth` samples and `output_depth` bytes. A blind receiver works
    `states_per_clock` states of its trellis at once, and leaves room for the serial link if `link_fits_blind`.
    """

    name: str
    platforms: Mapping[str, Callable[[], Platform]]
    loader: str
    has_sram: bool = True
    after_bootloader: int | None = None
    alive: PinName | None = None
    traffic: PinName | None = None
    overload: PinName | None = None
    held_high: Sequence[PinName] = ()
    resources: Sequence[Resource] = ()
    input_depth: int = 512
    output_depth: int = 6144
    states_per_clock: int = 2
    link_fits_blind: bool = True
