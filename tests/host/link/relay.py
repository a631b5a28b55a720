"""A cable between the host and a virtual board, on which things go wrong."""

import os
import select
import socket
import threading
import tty
from contextlib import ExitStack, contextmanager, suppress

from lsdq_sim.virtual_board import VirtualBoard, listen, serving


class Relay:
    """Give `port` to the host. `upstream` and `downstream` alter the bytes, and may be replaced at any time."""

    def __init__(self, upstream, downstream):
        self.upstream, self.downstream = upstream, downstream
        self.port = None
        self._pulled = threading.Event()

    def pull(self):
        self._pulled.set()

    def carry(self, host, board):
        """Between two file descriptors, until either closes or the cable is pulled."""
        with suppress(OSError):
            while not self._pulled.is_set():
                for source in select.select([host, board], [], [], 0.02)[0]:
                    if not (data := os.read(source, 4096)):
                        return
                    data = self.upstream(data) if source == host else self.downstream(data)
                    while data:
                        data = data[os.write(board if source == host else host, data) :]

    def carry_for_socket(self, listener, board):
        while not self._pulled.is_set():
            if select.select([listener], [], [], 0.02)[0]:
                with listener.accept()[0] as host:
                    host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self.carry(host.fileno(), board)

    def carry_for_pty(self, master, board):
        try:
            self.carry(master, board)
        finally:
            os.close(master)


@contextmanager
def relay(kind="socket", *, upstream=bytes, downstream=bytes):
    """A fresh virtual board behind a "socket" or a "pty"."""
    cable = Relay(upstream, downstream)
    with ExitStack() as stack:
        board_listener = stack.enter_context(listen())
        stack.enter_context(serving(VirtualBoard(), board_listener))
        board = stack.enter_context(socket.create_connection(board_listener.getsockname()))
        board.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if kind == "pty":
            master, slave = os.openpty()
            stack.callback(os.close, slave)
            tty.setraw(slave)
            cable.port = os.ttyname(slave)
            thread = threading.Thread(target=cable.carry_for_pty, args=(master, board.fileno()), daemon=True)
        else:
            listener = stack.enter_context(listen())
            cable.port = f"socket://127.0.0.1:{listener.getsockname()[1]}"
            thread = threading.Thread(target=cable.carry_for_socket, args=(listener, board.fileno()), daemon=True)
        thread.start()
        stack.callback(thread.join, 10)
        stack.callback(cable.pull)
        yield cable
