"""A serial port or pyserial URL as a plain line of bytes, with a clear message for each way that it can fail."""

import errno
import select
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import serial

from lsdq.errors import DeviceError, InputError

# The longest that `receive` waits. Being woken this often is what lets the host notice that it must ask again.
WAIT = 0.01
_WRITE_TIMEOUT = 5.0
_READ_SIZE = 1 << 16
_PORT_FORMS = "Use a serial device, socket://HOST:PORT, sim or model."

if sys.platform == "win32":
    _DriverError = OSError
else:
    from termios import error as _DriverError  # which pyserial lets through, and which is no OSError


class Line(Protocol):
    """What the protocol runs over. It brings its own clock, so that the host can also run in simulated time."""

    name: str

    def set_baud(self, baud: int) -> bool:
        """Change the rate, and say whether that was possible."""

    def send(self, data: bytes) -> None: ...

    def receive(self) -> bytes:
        """Whatever has arrived, after waiting up to `WAIT` for something."""

    def now(self) -> float: ...


class SerialLine:
    """An open pyserial port."""

    def __init__(self, name: str, port: serial.Serial) -> None:
        self.name = name
        self._port = port
        self._has_answered = False
        try:
            self._descriptor: int | None = port.fileno()
        except OSError:  # Windows ports and some URLs have none, and wait in `read`
            self._descriptor = None
            port.timeout = WAIT

    def set_baud(self, baud: int) -> bool:
        try:
            self._port.baudrate = baud
        except (ValueError, OverflowError, NotImplementedError, OSError, _DriverError):
            return False
        return True

    def send(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError as error:
            raise self._lost(error) from error

    def receive(self) -> bytes:
        try:
            if self._descriptor is None:
                data = self._port.read(max(1, self._port.in_waiting))
            else:
                readable, _, _ = select.select([self._descriptor], [], [], WAIT)
                data = self._port.read(_READ_SIZE) if readable else b""
        except OSError as error:
            raise self._lost(error) from error
        self._has_answered |= bool(data)
        return data

    def now(self) -> float:
        return time.monotonic()

    def _lost(self, error: OSError) -> DeviceError:
        if "://" in self.name and not self._has_answered:
            return DeviceError(
                f"{self.name} hung up without a word, as a board does that is busy with another host. "
                "Close the program that is using it, or check the address."
            )
        if "://" in self.name:
            remedy = "Check that its server still runs"
        else:
            remedy = "Check the cable and the board's power, and that no other program is using the port"
        return DeviceError(f"lost the connection to {self.name} ({error}). {remedy}.")


@contextmanager
def open_line(name: str) -> Iterator[SerialLine]:
    """Open a port for this program alone, with the least delay that its driver allows."""
    if not name:
        raise InputError(f"the port has no name. {_PORT_FORMS}")
    try:
        port = serial.serial_for_url(name, do_not_open=True, timeout=0, exclusive=True)
    except ValueError as error:
        raise InputError(f"{name} is not a port ({error}). {_PORT_FORMS}") from error
    except OSError as error:
        raise _explain(name, error) from error
    # Some boards wire these to a reset, and pyserial would hold both active.
    port.dtr = port.rts = False
    if not name.startswith("rfc2217://"):  # which has no time-out for writing
        port.write_timeout = _WRITE_TIMEOUT
    try:
        port.open()
    except (OSError, ValueError, _DriverError) as error:
        raise _explain(name, error) from error
    with port:
        _shorten_delays(name, port)
        yield SerialLine(name, port)


def _shorten_delays(name: str, port: serial.Serial) -> None:
    """Each of these only adds speed, and many drivers refuse them."""
    with suppress(ValueError, NotImplementedError, OSError):
        if name.startswith("socket://"):
            with socket.fromfd(port.fileno(), socket.AF_INET, socket.SOCK_STREAM) as duplicate:
                duplicate.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        elif hasattr(port, "set_low_latency_mode"):
            port.set_low_latency_mode(True)  # on Linux, an FTDI bridge's timer goes from 16 ms to 1 ms
        elif hasattr(port, "set_buffer_size"):
            port.set_buffer_size(rx_size=_READ_SIZE)  # Windows' 4 KiB is less than a board may send at once


def _explain(name: str, error: Exception) -> Exception:
    # pyserial keeps the system's error in `errno` for a device, as the context for a URL, and as text on Windows.
    cause = error.__context__ if isinstance(error.__context__, OSError) else error
    code = getattr(cause, "errno", None)
    on_windows = sys.platform == "win32"
    if code == errno.ECONNREFUSED:
        return DeviceError(f"nothing is listening at {name}. Start `lsdq serve`, and use the address that it prints.")
    if "://" in name and not isinstance(error.__context__, OSError):
        return InputError(f"{name} is not a usable URL. One for `lsdq serve` looks like socket://127.0.0.1:7777.")
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or (on_windows and "FileNotFoundError" in str(error)):
        return DeviceError(
            f"there is no such port as {name}. `lsdq ports` lists them; a board that was just programmed may need "
            "to be plugged in again."
        )
    if code in (errno.EBUSY, errno.EAGAIN) or (on_windows and "PermissionError" in str(error)):
        return DeviceError(f"{name} is busy. Close the program that has it open, such as a terminal or another lsdq.")
    if code in (errno.EACCES, errno.EPERM):
        return DeviceError(
            f"no permission to open {name}. Join the group that owns it (usually dialout or uucp), and log in again."
        )
    if code == errno.EISDIR or "Could not configure port" in str(error):
        return DeviceError(f"{name} is not a serial port. `lsdq ports` lists those that are.")
    return DeviceError(f"can't open {name}: {cause}. Check its name; `lsdq ports` lists the serial ports.")
