"""What the receiver's blocks hand one another."""

from amaranth import ShapeLike, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from lsdq_gateware.converter.layouts import shape
from lsdq_model.formats import Fixed
from lsdq_model.receiver import formats
from lsdq_model.receiver.settings import RECEIVER_WIDTHS, Folds, Status

SETTINGS = data.StructLayout(RECEIVER_WIDTHS._asdict())
BIT = shape(formats.BIT)
MOVE = signed(2)
MARKS = data.StructLayout({"move": MOVE, "unlocked": 1, "afresh": 1})
MARKED = data.StructLayout({"bit": BIT, "marks": MARKS})
STATE = data.StructLayout({"parity": 1, "position": range(formats.POSITIONS)})
METRIC = shape(formats.METRIC)
SURVIVOR = data.StructLayout(
    {
        "second_sum": shape(formats.SUM),
        "first_sum": shape(formats.SUM),
        "level": shape(formats.LEVEL),
        "slope": shape(formats.SLOPE),
        "bend": shape(formats.BEND),
        "tail": shape(formats.LEVEL),
        "metric": METRIC,
    }
)
# The decoder counts bits modulo four blocks: one coming in, two being traced, and one going out.
TIME = range(4 * formats.BLOCK)


def flow(payload: ShapeLike) -> wiring.Signature:
    """A stream that cannot be stalled. The receiver holds back its input instead, and so its blocks need no enable."""
    return wiring.Signature({"payload": Out(payload), "valid": Out(1)})


def samples(number: Fixed) -> wiring.Signature:
    """The rails' samples in turn, the real one first. `status` has the flags below `Status.CLIPPED`."""
    return flow(data.StructLayout({"value": shape(number), "status": len(Status) - 1, "rail": 1}))


def bits(folds: Folds, rails: int) -> data.StructLayout:
    """One bit of each field for each rail."""
    return data.StructLayout(dict.fromkeys(("bits", "up", "down") if folds == "given" else ("bits",), rails))


def pcm(rails: int) -> data.StructLayout:
    return data.StructLayout({"words": data.ArrayLayout(shape(formats.WORD), rails), "status": len(Status)})
