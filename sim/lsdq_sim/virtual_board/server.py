"""Offers a virtual board on a loopback socket, as a USB bridge offers a real one."""

import ipaddress
import os
import select
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from lsdq_model.protocol import REPORT_INTERVAL
from lsdq_sim.virtual_board.board import VirtualBoard
from lsdq_sim.virtual_board.errors import AddressError, VirtualBoardError

# Byte times between looks at the socket. A board that is quiet for so long has nothing left to do.
_SLICE = 2 * REPORT_INTERVAL
# Beyond this many bytes, input is left in the socket and output is dropped, as a bridge would.
_BUFFER_SIZE = 1 << 16


def listen(host: str = "127.0.0.1", port: int = 0) -> socket.socket:
    """A listening socket, on a loopback address only. Port 0 picks a free one."""
    try:
        address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
    except ValueError:
        address = None
    if address is None or not address.is_loopback:
        raise AddressError(
            f"the virtual board has no authentication, so it listens only on loopback, such as 127.0.0.1, not on {host}"
        )
    if not 0 <= port <= 65535:
        raise AddressError(f"the port number must be from 0 to 65535, not {port}")
    try:
        return socket.create_server(
            (str(address), port), family=socket.AF_INET6 if address.version == 6 else socket.AF_INET
        )
    except OSError as error:
        raise VirtualBoardError(
            f"can't listen on {host}:{port}: {os.strerror(error.errno or 0)}. Choose another port, or 0 for a free one."
        ) from error


@contextmanager
def serving(board: VirtualBoard, listener: socket.socket) -> Iterator[str]:
    """Run `board` in a thread, for one host at a time, and yield its URL. It keeps its state from host to host."""
    host, port = listener.getsockname()[:2]
    stop, stopper = socket.socketpair()
    thread = threading.Thread(target=_Bridge(board, listener, stop).run, name="virtual board", daemon=True)
    thread.start()
    try:
        yield f"socket://[{host}]:{port}" if ":" in host else f"socket://{host}:{port}"
    finally:
        stopper.close()
        thread.join()


class _Bridge:
    def __init__(self, board: VirtualBoard, listener: socket.socket, stop: socket.socket) -> None:
        self._board = board
        self._listener = listener
        self._stop = stop
        self._host: socket.socket | None = None
        self._to_board = bytearray()
        self._to_host = bytearray()

    def run(self) -> None:
        try:
            busy = False
            while self._attend(wait=not busy):
                data = bytes(self._to_board[:_SLICE])
                del self._to_board[:_SLICE]
                output = self._board.run(_SLICE, data)
                busy = bool(data or output)
                self._to_host += output[: _BUFFER_SIZE - len(self._to_host)]
                self._write()
        finally:
            self._hang_up()
            self._stop.close()

    def _attend(self, *, wait: bool) -> bool:
        """Take in new input and new hosts. Returns False once told to stop."""
        hosts = [self._host] if self._host else []
        readable, _, _ = select.select(
            [self._stop, self._listener, *hosts], hosts if self._to_host else [], [], None if wait else 0
        )
        if self._host in readable:
            self._read()
        # Only once the present host is known to be there still, for one that has just died must not keep the next out.
        if self._listener in readable and self._host not in readable:
            self._accept()
        return self._stop not in readable

    def _accept(self) -> None:
        with suppress(ConnectionError):
            newcomer, _ = self._listener.accept()
            if self._host:
                newcomer.close()
                return
            newcomer.setblocking(False)
            newcomer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._host = newcomer

    def _read(self) -> None:
        if self._host and len(self._to_board) < _BUFFER_SIZE:
            data = b""
            with suppress(OSError):
                data = self._host.recv(_BUFFER_SIZE)
            self._to_board += data
            if not data:
                self._hang_up()

    def _write(self) -> None:
        if self._host is None:
            self._to_host.clear()
        elif self._to_host:
            try:
                del self._to_host[: self._host.send(self._to_host)]
            except BlockingIOError:
                pass
            except OSError:
                self._hang_up()

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None
        self._to_host.clear()
