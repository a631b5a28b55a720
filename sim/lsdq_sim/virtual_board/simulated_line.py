"""A line to a virtual board on which only simulated time passes, for measuring the protocol in clock cycles."""

from collections import deque
from collections.abc import Callable

from lsdq_model.protocol import BITS_PER_BYTE
from lsdq_sim.virtual_board.board import VirtualBoard

_STEP = 30  # byte times between the host's looks at the line
_WAIT = 0.01


class SimulatedLine:
    """Serves the real host code in place of a serial port. The board runs only while the host waits in `receive`.

    Each byte from the board reaches the host `turn_around` seconds late, and the host then answers at once.
    `upstream` and `downstream` may alter the bytes on their way.
    """

    name = "the simulated line"

    def __init__(
        self,
        board: VirtualBoard,
        *,
        turn_around: float = 0.0,
        upstream: Callable[[bytes], bytes] = bytes,
        downstream: Callable[[bytes], bytes] = bytes,
    ) -> None:
        self.board = board
        self.upstream, self.downstream = upstream, downstream
        self._turn_around = turn_around
        self._baud = board.baud
        self._byte_times = 0
        self._unsent = bytearray()
        self._under_way: deque[tuple[float, bytes]] = deque()

    def set_baud(self, baud: int) -> bool:
        self._baud = baud
        return True

    def now(self) -> float:
        return self._byte_times * BITS_PER_BYTE / self.board.baud

    def send(self, data: bytes) -> None:
        self._unsent += self.upstream(self._garbled(data))

    def receive(self) -> bytes:
        deadline = self.now() + _WAIT
        while self.now() < deadline and not self._arrived():
            self._step()
        data = b""
        while self._arrived():
            data += self._under_way.popleft()[1]
        return self._garbled(data)

    def pause(self, seconds: float) -> None:
        """Let the board run while the host does not read."""
        deadline = self.now() + seconds
        while self.now() < deadline:
            self._step()

    def _arrived(self) -> bool:
        return bool(self._under_way) and self._under_way[0][0] <= self.now()

    def _garbled(self, data: bytes) -> bytes:
        """A stand-in for what a UART makes of bytes at another rate."""
        return data if self._baud == self.board.baud else bytes(byte & 0x87 for byte in data[::2])

    def _step(self) -> None:
        output = self.downstream(self.board.run(_STEP, bytes(self._unsent[:_STEP])))
        del self._unsent[:_STEP]
        self._byte_times += _STEP
        if output:
            self._under_way.append((self.now() + self._turn_around, output))
