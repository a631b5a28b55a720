"""The real host, through pyserial, against the RTL, over a socket and a pty."""

import random
import subprocess
import sys
import time

import pytest

from lsdq.errors import DeviceError
from lsdq.link import open_device
from lsdq_model.settings import Settings
from lsdq_sim.virtual_board.simulated_line import Faults
from tests.host.link.relay import relay
from tests.host.link.vectors import convert, expected_bits, wave

pytestmark = pytest.mark.parametrize("kind", ["socket", "pty"])

SETTINGS = Settings(interpolation=32, chirp=1e-6)


def test_faults_both_ways_change_nothing_and_are_counted(kind):
    upstream, downstream, words = Faults(1e-4, seed=1), Faults(1e-4, seed=2), wave(16_000)
    with relay(kind, upstream=upstream, downstream=downstream) as cable, open_device(cable.port) as device:
        assert convert(device, SETTINGS, words) == expected_bits(SETTINGS, words)
    counters = device.counters
    assert min(upstream.count, downstream.count) >= 5
    assert min(counters.damaged_requests, counters.damaged_replies, counters.refused_requests) > 0
    assert 2 <= counters.resends <= upstream.count + downstream.count


def test_a_hopeless_link_is_given_up(kind):
    with relay(kind) as cable, open_device(cable.port) as device, pytest.raises(DeviceError, match="too noisy"):
        for _ in device.convert(SETTINGS, [wave(20_000)]):
            if cable.downstream is bytes:
                cable.downstream = Faults(0.05, seed=3)


def test_a_host_that_pauses_loses_nothing(kind):
    words, arrived = wave(3000), []
    with relay(kind) as cable, open_device(cable.port) as device:
        for bits in device.convert(SETTINGS, [words]):
            arrived.append(bits.tobytes())
            if len(arrived) == 2:
                time.sleep(1)
    assert b"".join(arrived) == expected_bits(SETTINGS, words)
    assert device.counters.resends == 0


def test_a_pulled_cable_is_reported_after_all_that_arrived(kind):
    words, arrived = wave(20_000), b""
    with relay(kind) as cable, open_device(cable.port) as device:
        with pytest.raises(DeviceError, match="lost the connection"):
            for bits in device.convert(SETTINGS, [words]):
                arrived += bits.tobytes()
                if len(arrived) > 5000:
                    cable.pull()
    assert len(arrived) > 5000 and expected_bits(SETTINGS, words).startswith(arrived)


_DOOMED_HOST = """
import itertools, sys, numpy as np
from lsdq.link import open_device
from lsdq_model.settings import Settings
with open_device(sys.argv[1]) as device:
    for bits in device.convert(Settings(interpolation=64, order=1), itertools.repeat(np.full((100, 2), 12345))):
        print(len(bits), flush=True)
"""


def test_a_board_works_after_a_killed_host_and_junk(kind):
    words = wave(1000)
    with relay(kind) as cable:
        with subprocess.Popen([sys.executable, "-c", _DOOMED_HOST, cable.port], stdout=subprocess.PIPE) as host:
            try:
                assert all(int(host.stdout.readline()) for _ in range(10))
            finally:
                host.kill()
        junk = {way: [random.Random(way).randbytes(3000)] for way in ("up", "down")}
        cable.upstream = lambda data: (junk["up"].pop() if junk["up"] else b"") + data
        cable.downstream = lambda data: (junk["down"].pop() if junk["down"] else b"") + data
        with open_device(cable.port) as device:
            assert convert(device, SETTINGS, words) == expected_bits(SETTINGS, words)
    assert junk == {"up": [], "down": []}
    assert device.counters.resends == device.counters.damaged_requests == 0
