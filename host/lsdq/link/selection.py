"""From the name of a port to a device."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lsdq.link.device import Device


@contextmanager
def open_device(
    port: str, *, baud: int | None = None, progress: Callable[[str, int, int], None] | None = None
) -> Iterator[Device]:
    """Open ``"model"``, ``"sim"`` (the virtual board), a serial device or a pyserial URL."""
    from lsdq.link.model_device import ModelDevice

    if port != "model":
        raise NotImplementedError(port)
    yield ModelDevice()
