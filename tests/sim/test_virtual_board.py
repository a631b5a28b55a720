import socket
import subprocess
import sys
import time

import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from lsdq_sim.virtual_board import AddressError, VirtualBoard, VirtualBoardError, cache, compiler, listen, serving


class _Echo(wiring.Component):
    rx: In(1)
    tx: Out(1, init=1)

    def __init__(self, *, mute=False):
        self.clock_hz, self.baud, self._mute = 25_000_000, 3_000_000, mute
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.tx.eq(self.rx | self._mute)
        return m


@pytest.fixture
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "user_cache_path", lambda name: tmp_path / "cache")
    return tmp_path / "cache"


def test_a_design_is_compiled_once_and_another_anew(empty_cache, monkeypatch):
    data, steps = bytes(range(256)), []
    assert VirtualBoard(_Echo(), progress=lambda stage, done, total: steps.append(done)).run(257, data) == data
    assert steps == [0, 1, 2, 3]
    assert VirtualBoard(_Echo(mute=True)).run(257, data) == b""
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert VirtualBoard(_Echo()).run(257, data) == data


def test_a_cached_start_needs_no_gateware():
    VirtualBoard()
    script = "import sys, lsdq_sim.virtual_board as v; v.VirtualBoard(); sys.exit('amaranth' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_changed_source_is_noticed(empty_cache, monkeypatch, tmp_path):
    source, builds = tmp_path / "source.py", []

    def build(design, progress):
        builds.append(compiler.elaborate(design))
        library = empty_cache / "virtual-board" / f"{len(builds)}.so"
        library.parent.mkdir(parents=True, exist_ok=True)
        library.touch()
        return library

    monkeypatch.setattr(cache, "_sources", lambda package: [source])
    monkeypatch.setattr(cache, "library_for", build)
    monkeypatch.setattr("lsdq_gateware.top.Top", lambda **options: _Echo())
    names = []
    for text in "one", "one", "two", "one":
        source.write_text(text)
        names.append(cache.standard_library(None).name)
    assert names == ["1.so", "1.so", "2.so", "1.so"]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"PATH": "", "CXX": ""}, r"needs a C\+\+ compiler, and none was found.*--port model"),
        ({"CXX": "no-such-compiler -O1"}, "CXX names no-such-compiler"),
        ({"CXX": "false"}, "false could not build"),
    ],
)
def test_a_missing_or_broken_compiler_is_explained(empty_cache, monkeypatch, variables, message):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(VirtualBoardError, match=message):
        VirtualBoard(_Echo())
    assert not list(empty_cache.rglob("*.*"))


def test_a_cache_that_cannot_be_written_is_explained(empty_cache):
    empty_cache.write_text("a file where the folder should be")
    with pytest.raises(VirtualBoardError, match="XDG_CACHE_HOME"):
        VirtualBoard(_Echo())


def test_an_idle_board_does_not_run():
    class Counting:
        runs = 0

        def run(self, byte_times, data):
            self.runs += 1
            return data

    board = Counting()
    with listen() as listener, serving(board, listener), socket.create_connection(listener.getsockname()) as host:
        host.sendall(b"?")
        assert host.recv(1) == b"?"
        time.sleep(0.3)
    assert board.runs <= 4


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "board.invalid", ""])
def test_only_loopback_is_offered(host, monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *arguments, **options: pytest.fail("it tried to listen"))
    with pytest.raises(AddressError, match="only on loopback"):
        listen(host)


def test_a_port_in_use_is_explained():
    with listen("localhost") as taken, pytest.raises(VirtualBoardError, match=r"in use.*another port"):
        listen(port=taken.getsockname()[1])
