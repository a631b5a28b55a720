"""What differs between FPGA families: the tools' options, the names of resources, and the gaps in their timing."""

from amaranth.build import Platform
from amaranth.vendor import GowinPlatform, LatticeECP5Platform, LatticeICE40Platform

from lsdq_boards.errors import ChoiceError
from lsdq_boards.families.ecp5 import Ecp5
from lsdq_boards.families.family import Family
from lsdq_boards.families.gowin import Gowin
from lsdq_boards.families.ice40 import Ice40


def family_of(platform: Platform) -> Family:
    if isinstance(platform, LatticeICE40Platform):
        return Ice40()
    if isinstance(platform, LatticeECP5Platform):
        return Ecp5()
    if isinstance(platform, GowinPlatform):
        return Gowin()
    raise ChoiceError(f"{type(platform).__name__} is not an iCE40, ECP5 or Gowin platform, the three that can be built")
