"""Runs the command line in this process, as a user would see it."""

import contextlib
import io
from types import SimpleNamespace
from unittest import mock

from lsdq.cli.app import main


def lsdq(*arguments):
    out, err = io.StringIO(), io.StringIO()
    status = 0
    with mock.patch("sys.argv", ["lsdq", *map(str, arguments)]):
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            try:
                main()
            except SystemExit as end:
                status = end.code
    return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())
