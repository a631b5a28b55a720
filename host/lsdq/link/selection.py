"""From the name of a port to a device. Each kind imports only what it needs."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from lsdq.errors import DeviceError, InputError
from lsdq.link.board_device import PATIENCE, BoardDevice
from lsdq.link.device import Device
from lsdq.link.line import open_line
from lsdq.reporting import Progress

if TYPE_CHECKING:
    from lsdq_model.receiver.settings import ReceiverSettings
    from lsdq_sim.virtual_board.simulated_line import SimulatedLine

# Our own virtual board has no cable to lose, and closes its socket if it fails: silence only means a busy machine.
_VIRTUAL_PATIENCE = 300.0
_VIRTUAL_TURN_AROUND = 0.016  # the default latency timer of FTDI's bridges


@contextmanager
def open_device(port: str, *, baud: int | None = None, progress: Progress | None = None) -> Iterator[Device]:
    """Open ``"model"``, ``"float"``, ``"sim"`` (the virtual board), a serial device or a pyserial URL.

    A board's rate is found by trying the usual ones, unless `baud` gives it. `progress` follows the compiling of the
    virtual board, which happens once.
    """
    check_baud(baud)
    if port == "model":
        from lsdq.link.model_device import ModelDevice

        yield ModelDevice()
        return
    if port == "float":
        from lsdq.link.float_device import FloatDevice

        yield FloatDevice()
        return
    with ExitStack() as stack:
        virtual = port == "sim"
        line = stack.enter_context(open_line(stack.enter_context(serve(progress=progress)) if virtual else port))
        device = BoardDevice(line, baud=baud, patience=_VIRTUAL_PATIENCE if virtual else PATIENCE)
        stack.callback(device.stop)
        if virtual:
            device.name = port
        yield device


def simulated_line(receiver: "ReceiverSettings | None", progress: Progress | None) -> "SimulatedLine":
    """A line to the ULX3S's converter, or its `receiver` for such settings, on which only simulated time passes."""
    from lsdq_sim.virtual_board import VirtualBoard
    from lsdq_sim.virtual_board.designs import FOR_PINS, ReceiverDesign
    from lsdq_sim.virtual_board.simulated_line import SimulatedLine

    design = ReceiverDesign(receiver.folds, receiver.rails) if receiver else FOR_PINS
    with _virtual_board_errors():
        return SimulatedLine(VirtualBoard(design, progress=progress), turn_around=_VIRTUAL_TURN_AROUND)


def check_baud(baud: int | None) -> None:
    if baud is not None and baud <= 0:
        raise InputError(f"the baud rate must be positive, not {baud}")


@contextmanager
def serve(host: str = "127.0.0.1", port: int = 0, *, progress: Progress | None = None) -> Iterator[str]:
    """Run the virtual board in the background, and yield its ``socket://`` URL.

    `host` must be a loopback address, since the protocol has no authentication. Port 0 picks a free one.
    """
    from lsdq_sim.virtual_board import VirtualBoard, listen, serving

    with (
        _virtual_board_errors(),
        listen(host, port) as listener,
        serving(VirtualBoard(progress=progress), listener) as url,
    ):
        yield url


@contextmanager
def _virtual_board_errors() -> Iterator[None]:
    from lsdq_sim.virtual_board import AddressError, VirtualBoardError

    try:
        yield
    except AddressError as error:
        raise InputError(str(error)) from error
    except VirtualBoardError as error:
        raise DeviceError(str(error)) from error
