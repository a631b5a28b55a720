"""The top-level RTL, compiled and driven at its UART pins.

To reach an altered design as the host would reach a board::

    with listen() as listener, serving(VirtualBoard(design), listener) as url:
        ...
"""

from lsdq_sim.virtual_board.board import VirtualBoard as VirtualBoard
from lsdq_sim.virtual_board.errors import AddressError as AddressError
from lsdq_sim.virtual_board.errors import VirtualBoardError as VirtualBoardError
from lsdq_sim.virtual_board.server import listen as listen
from lsdq_sim.virtual_board.server import serving as serving
