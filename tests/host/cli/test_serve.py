import signal
import subprocess
import sys

import pytest

from lsdq.link import open_device
from lsdq_model.settings import Settings
from tests.host.link.vectors import convert, expected_bits, wave

SERVE = [sys.executable, "-c", "from lsdq.cli.app import main; main()", "serve", "--listen"]


def test_it_prints_its_url_serves_host_after_host_and_stops_cleanly():
    with subprocess.Popen([*SERVE, "127.0.0.1:0"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().strip()
            assert url.startswith("socket://127.0.0.1:") and not url.endswith(":0")
            for settings in Settings(interpolation=16), Settings(order=1):
                with open_device(url) as device:
                    assert convert(device, settings, wave(400)) == expected_bits(settings, wave(400))
        finally:
            server.send_signal(signal.SIGTERM)
        assert server.wait(60) == 0
        assert "Traceback" not in server.stderr.read()


@pytest.mark.parametrize(
    ("address", "message"), [("127.0.0.1", "HOST:PORT"), ("127.0.0.1:70000", "65535"), ("192.0.2.1:0", "loopback")]
)
def test_a_wrong_address_is_wrong_usage(address, message):
    result = subprocess.run([*SERVE, address], capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
