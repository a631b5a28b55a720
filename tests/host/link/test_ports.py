import json

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from lsdq.link.ports import find_ports
from tests.boards.command import lsdq


def port(device, usb=None, **details):
    info = ListPortInfo(device, skip_link_detection=True)
    info.vid, info.pid = usb or (None, None)
    vars(info).update(details)
    return info


@pytest.fixture
def plug(monkeypatch):
    return lambda *ports: monkeypatch.setattr(list_ports, "comports", lambda: list(ports))


@pytest.mark.parametrize(
    ("programming", "serial", "detail", "values"),
    [
        ("/dev/ttyUSB1", "/dev/ttyUSB10", "location", ("1-2.3:1.0", "1-2.3:1.1")),
        ("COM11", "COM10", "serial_number", ("ib7Xk2A", "ib7Xk2B")),
        ("/dev/cu.usbserial-1420", "/dev/cu.usbserial-1421", "location", ("20-2", "20-2")),
    ],
)
def test_only_the_second_channel_of_a_bridge_is_likely(programming, serial, detail, values, plug):
    bridge = (0x0403, 0x6010)
    plug(port(programming, bridge, **{detail: values[0]}), port(serial, bridge, **{detail: values[1]}))
    assert [(found.device, found.likely) for found in find_ports()] == [(serial, True), (programming, False)]


def test_the_command_marks_likely_ports_and_lists_the_rest(plug):
    plug(
        port("/dev/ttyS0"),
        port("/dev/ttyACM0", (0x2341, 0x43)),
        port("/dev/ttyUSB0", (0x0403, 0x6015), product="[85K]"),
    )
    lines = lsdq("ports").out.splitlines()
    assert lines[0].split()[:4] == ["*", "/dev/ttyUSB0", "0403:6015", "[85K]"]
    assert [line.split()[0] for line in lines[1:3]] == ["/dev/ttyACM0", "/dev/ttyS0"]
    assert [found["likely"] for found in json.loads(lsdq("ports", "--json").out)["ports"]] == [True, False, False]


def test_no_port_is_not_an_error(plug):
    plug()
    result = lsdq("ports")
    assert result.status == 0
    assert "No serial port" in result.out
