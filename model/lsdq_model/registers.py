"""The register file as data: one image of bytes, little-endian, which is always read whole."""

from collections.abc import Iterator, Mapping
from enum import Enum
from itertools import groupby
from typing import NamedTuple

from lsdq_model import formats
from lsdq_model.features import NO_FEATURES, Feature
from lsdq_model.pcm import PCM_WIDTHS
from lsdq_model.pins import PIN_COUNTER_WIDTHS, PIN_WORD_WIDTHS
from lsdq_model.settings import WORD_FEATURES, WORD_WIDTHS

STOPPED = 0  # the value of `run` that holds the converter at rest
LOSS_WIDTH = 16
LOSSES = ("line_errors", "damaged_requests", "refused_requests")


class Access(Enum):
    CONTROL = "read, write"
    SETTING = "read, write while stopped"
    COUNTER = "read"


class Register(NamedTuple):
    """A `feature`'s settings are off at 0 and clear with each stop, so no host inherits one that it does not know."""

    name: str
    address: int
    width: int
    access: Access
    feature: Feature

    @property
    def size(self) -> int:
        return -(-self.width // 8)


def _lay_out(*groups: tuple[Feature, Access, Mapping[str, int]]) -> Iterator[Register]:
    address = 0
    for feature, access, widths in groups:
        for name, width in widths.items():
            register = Register(name, address, width, access, feature)
            address += register.size
            yield register


def _converter_settings(feature: Feature) -> tuple[Feature, Access, dict[str, int]]:
    widths = {name: width for name, width in WORD_WIDTHS._asdict().items() if WORD_FEATURES[name] == feature}
    return feature, Access.SETTING, widths


# `run` comes first so that one write can stop the converter and then set it up.
REGISTERS = {
    register.name: register
    for register in _lay_out(
        (NO_FEATURES, Access.CONTROL, {"run": 8}),
        _converter_settings(NO_FEATURES),
        (NO_FEATURES, Access.COUNTER, dict.fromkeys(("folds", "overloads"), formats.COUNTER.width)),
        (NO_FEATURES, Access.COUNTER, dict.fromkeys(LOSSES, LOSS_WIDTH)),
        _converter_settings(Feature.HIGH_ORDERS),
        _converter_settings(Feature.FAULTS),
        (Feature.PINS, Access.SETTING, PIN_WORD_WIDTHS._asdict()),
        (Feature.PINS, Access.COUNTER, PIN_COUNTER_WIDTHS),
        (Feature.RECEIVER, Access.SETTING, PCM_WIDTHS),
    )
}
IMAGE_SIZE = sum(register.size for register in REGISTERS.values())


def image_size(features: Feature) -> int:
    """The bytes that a build replies with. A converter's end before the receiver's registers."""
    return IMAGE_SIZE if Feature.RECEIVER in features else REGISTERS["pcm"].address


def pack(values: Mapping[str, int]) -> tuple[int, bytes]:
    """The address and bytes of one write that sets `values`, which name neighbouring registers in order."""
    start = REGISTERS[next(iter(values))].address
    data = b""
    for name, value in values.items():
        if REGISTERS[name].address != start + len(data):
            raise ValueError(f"{name} does not follow the register before it")
        data += value.to_bytes(REGISTERS[name].size, "little")
    return start, data


def neighbours(values: Mapping[str, int]) -> list[dict[str, int]]:
    """`values` in order of address, split into the fewest parts that `pack` takes."""
    groups = groupby(REGISTERS, key=values.__contains__)
    return [{name: values[name] for name in names} for wanted, names in groups if wanted]


def unpack(image: bytes) -> dict[str, int]:
    """Every register's value. Those beyond the end of an older board's image are 0."""
    return {
        name: int.from_bytes(image[register.address : register.address + register.size], "little")
        for name, register in REGISTERS.items()
    }
