"""``lsdq serve``."""

import signal
import time
from contextlib import ExitStack, suppress
from typing import Annotated

import typer

from lsdq.cli.console import note, progress_bar
from lsdq.errors import InputError


def serve(
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="A loopback address. Port 0 picks a free one.")
    ] = "127.0.0.1:0",
) -> None:
    """Offer the virtual board on a local socket, to one host at a time, and print its URL for --port."""
    from lsdq.link import selection

    host, _, port = listen.removeprefix("socket://").rpartition(":")
    if not port.isdecimal():
        raise InputError(f"--listen takes HOST:PORT, such as 127.0.0.1:7777, not {listen!r}")

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        with progress_bar() as progress:
            url = stack.enter_context(selection.serve(host.strip("[]") or "127.0.0.1", int(port), progress=progress))
        with suppress(KeyboardInterrupt):
            print(url, flush=True)
            note(f"The virtual board is ready for --port {url}. Ctrl-C stops it.")
            while True:
                time.sleep(3600)
