"""What a bitstream may have beyond the converter of order 1 and 2, and which builds have what."""

from enum import IntFlag


class Feature(IntFlag):
    """The bits of the identity's word of capabilities."""

    PINS = 1
    FAULTS = 2
    HIGH_ORDERS = 4
    RECEIVER = 8  # in place of the converter, and so of all the others

    @property
    def option(self) -> str:
        """As `--features` takes it."""
        return ",".join(str(each.name).lower().replace("_", "-") for each in self) or "none"


NO_FEATURES = Feature(0)
ALL_FEATURES = ~Feature.RECEIVER  # all that a converter can have

MEANINGS = {
    Feature.PINS: "pins to play and record on",
    Feature.FAULTS: "circuit faults",
    Feature.HIGH_ORDERS: "loops of order 3 and 4",
}

# What fits each board, and so what its build has by default.
BUILDS = {"ulx3s": ALL_FEATURES, "tangnano9k": Feature.PINS | Feature.HIGH_ORDERS, "icebreaker": Feature.PINS}
