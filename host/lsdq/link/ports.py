"""Lists serial ports and marks those that may be a board, from their USB descriptors. It opens none of them."""

import re
from dataclasses import dataclass

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

_FT2232H = (0x0403, 0x6010)  # the Tang Nano's bridge takes these ids too
_FT231X = (0x0403, 0x6015)


@dataclass(frozen=True)
class Port:
    device: str
    description: str
    usb_id: str | None
    likely: bool
    remark: str


def find_ports() -> list[Port]:
    """Every serial port, the likely ones first."""
    return sorted(map(_describe, sorted(list_ports.comports())), key=lambda port: not port.likely)


def _describe(port: ListPortInfo) -> Port:
    likely, remark = _guess(port)
    return Port(
        device=port.device,
        description=port.product or ("" if port.description == "n/a" else port.description),
        usb_id=None if port.vid is None else f"{port.vid:04x}:{port.pid:04x}",
        likely=likely,
        remark=remark,
    )


def _guess(port: ListPortInfo) -> tuple[bool, str]:
    if (port.vid, port.pid) == _FT231X:
        return True, "the bridge of a ULX3S"
    if (port.vid, port.pid) != _FT2232H:
        return False, ""
    if _is_first_channel(port):
        return False, "the programming channel of an iCEBreaker or a Tang Nano 9K; use the other one"
    return True, "the bridge of an iCEBreaker or a Tang Nano 9K"


def _is_first_channel(port: ListPortInfo) -> bool:
    """A two-channel bridge shows two ports. Each system has its own way to tell them apart."""
    if interface := re.search(r":\w+\.(\d+)$", port.location or ""):  # Linux
        return int(interface[1]) == 0
    if port.device.upper().startswith("COM"):  # Windows adds A or B to the serial number
        return (port.serial_number or "").endswith("A")
    return port.device.endswith(("0", "A"))  # macOS adds the channel to the name
