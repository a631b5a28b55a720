"""The top-level RTL, compiled and driven at its UART pins.

To reach an altered design as the host would reach a board::

    with listen() as listener, serving(VirtualBoard(design), listener) as url:
        ...
"""

from lsdq_sim.virtual_board.board import VirtualBoard
from lsdq_sim.virtual_board.errors import AddressError, VirtualBoardError
from lsdq_sim.virtual_board.server import listen, serving

__all__ = ["AddressError", "VirtualBoard", "VirtualBoardError", "listen", "serving"]
