"""A compiled design, loaded and running."""

import ctypes
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lsdq_model.pins import OUTPUTS
from lsdq_model.protocol import BITS_PER_BYTE
from lsdq_sim.virtual_board import cache
from lsdq_sim.virtual_board.circuit import Circuit, State
from lsdq_sim.virtual_board.designs import FOR_CONVERTING, Design, ReceiverDesign
from lsdq_sim.virtual_board.errors import VirtualBoardError
from lsdq_sim.virtual_board.trace import tracing

if TYPE_CHECKING:
    from lsdq_gateware.link.shell import Shell


class VirtualBoard:
    """A design just after power-on: one of the standard ones, or any other.

    Any component will do that has the pins `rx` and `tx`, the attributes `clock_hz` and `baud`, and one clock domain.
    """

    def __init__(
        self,
        design: "Design | ReceiverDesign | Shell" = FOR_CONVERTING,
        *,
        progress: Callable[[str, int, int], None] | None = None,
    ) -> None:
        path = (
            cache.standard_library(progress, design)
            if isinstance(design, Design | ReceiverDesign)
            else cache.library_for(design, progress)
        )
        try:
            library = ctypes.CDLL(str(path))
        except OSError as error:
            raise VirtualBoardError(
                f"can't load the virtual board ({error}). Delete {path} to build it anew."
            ) from error
        pointer, size = ctypes.c_void_p, ctypes.c_size_t
        library.board_create.restype = pointer
        library.board_destroy.argtypes = [pointer]
        library.board_run.argtypes = [pointer, ctypes.c_char_p, size, size, ctypes.c_char_p, ctypes.POINTER(State)]
        library.board_run.restype = size
        self.baud: int = library.board_baud()
        self.clock_hz: int = library.board_clock_hz()
        self._circuit: Circuit | None = None
        self._run = library.board_run
        self._handle = library.board_create()
        weakref.finalize(self, library.board_destroy, self._handle).atexit = False

    @contextmanager
    def wired(
        self,
        *,
        clock_hz: float = 0.0,
        trace: Path | None = None,
        comments: Iterable[str] = (),
        names: Sequence[str] = OUTPUTS,
        **circuit: Any,
    ) -> Iterator[None]:
        """Wire a :class:`Circuit` to the pins for a while. `trace` is a VCD file for the outputs, by their `names`."""
        with tracing(trace, self.clock_hz, comments, names) if trace else nullcontext() as watch:
            self._circuit = Circuit(clock=clock_hz / self.clock_hz, watch=watch, **circuit)
            try:
                yield
            finally:
                self._circuit = None

    def run(self, byte_times: int, data: bytes = b"") -> bytes:
        """Let `byte_times` pass on the line, sending `data` first, and return what the design sent meanwhile.

        Other threads run while it does.
        """
        if len(data) > byte_times:
            raise ValueError(f"{len(data)} bytes can't be sent in {byte_times} byte times")
        output = ctypes.create_string_buffer(byte_times + 2)
        cycles = byte_times * BITS_PER_BYTE * self.clock_hz // self.baud + 1
        with self._circuit.running(cycles) if self._circuit else nullcontext() as state:
            size = self._run(self._handle, data, len(data), byte_times, output, state)
        return ctypes.string_at(output, size)
