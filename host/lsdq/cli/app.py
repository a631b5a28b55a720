"""Gathers the commands, and turns errors into one message and an exit status."""

import sys

import typer

from lsdq.cli.console import note
from lsdq.errors import InputError, LsdqError
from lsdq_model.settings import SettingsError

app = typer.Typer(
    help="A 1-bit modulo sigma-delta converter: fold a signal, keep one bit a rail, and get it back.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def main() -> None:
    try:
        app()
    except (LsdqError, SettingsError, OSError) as error:
        note(f"lsdq: {error}")
        sys.exit(2 if isinstance(error, InputError | SettingsError) else 1)
