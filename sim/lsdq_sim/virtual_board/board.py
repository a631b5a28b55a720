"""A compiled design, loaded and running."""

import ctypes
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING

from lsdq_sim.virtual_board import cache
from lsdq_sim.virtual_board.errors import VirtualBoardError

if TYPE_CHECKING:
    from lsdq_gateware.top import Top


class VirtualBoard:
    """A design just after power-on: by default `Top` as on an iCEBreaker, at 12 MHz and 3 Mbaud.

    Any component will do that has the pins `rx` and `tx`, the attributes `clock_hz` and `baud`, and one clock domain.
    """

    def __init__(self, design: "Top | None" = None, *, progress: Callable[[str, int, int], None] | None = None) -> None:
        path = cache.standard_library(progress) if design is None else cache.library_for(design, progress)
        try:
            library = ctypes.CDLL(str(path))
        except OSError as error:
            raise VirtualBoardError(
                f"can't load the virtual board ({error}). Delete {path} to build it anew."
            ) from error
        pointer, size = ctypes.c_void_p, ctypes.c_size_t
        library.board_create.restype = pointer
        library.board_destroy.argtypes = [pointer]
        library.board_run.argtypes = [pointer, ctypes.c_char_p, size, size, ctypes.c_char_p]
        library.board_run.restype = size
        self.baud: int = library.board_baud()
        self._run = library.board_run
        self._handle = library.board_create()
        weakref.finalize(self, library.board_destroy, self._handle).atexit = False

    def run(self, byte_times: int, data: bytes = b"") -> bytes:
        """Let `byte_times` pass on the line, sending `data` first, and return what the design sent meanwhile.

        Other threads run while it does.
        """
        if len(data) > byte_times:
            raise ValueError(f"{len(data)} bytes can't be sent in {byte_times} byte times")
        output = ctypes.create_string_buffer(byte_times + 2)
        return ctypes.string_at(output, self._run(self._handle, data, len(data), byte_times, output))
