"""Gathers the commands, and turns errors into one message and an exit status."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from lsdq.cli.analyse import analyse
from lsdq.cli.build import build
from lsdq.cli.capture import capture
from lsdq.cli.console import note, prepare_output
from lsdq.cli.demo import demo
from lsdq.cli.design import design
from lsdq.cli.export import export
from lsdq.cli.flash import flash
from lsdq.cli.paper import paper
from lsdq.cli.play import play
from lsdq.cli.ports import ports
from lsdq.cli.reconstruct import reconstruct
from lsdq.cli.record import record
from lsdq.cli.run import run
from lsdq.cli.serve import serve
from lsdq.cli.sweep import sweep
from lsdq.cli.text import escape_controls
from lsdq.cli.verify import verify
from lsdq.errors import InputError, LsdqError
from lsdq_model.settings import SettingsError

FAILED, UNUSABLE = 1, 2


class _Commands(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        prepare_output(args)
        _hide_types_of_flags(self, ctx)
        with _escaped_usage_errors():
            return super().parse_args(ctx, args)

    def get_command(self, ctx: Any, name: str) -> Any:
        if command := super().get_command(ctx, name):
            _hide_types_of_flags(command, ctx)
        return command

    def invoke(self, ctx: Any) -> Any:
        try:
            with _escaped_usage_errors():
                return super().invoke(ctx)
        except (InputError, SettingsError) as error:
            _stop(error, str(error), UNUSABLE)
        except LsdqError as error:
            _stop(error, str(error), FAILED)
        except BrokenPipeError:
            raise  # the reader of our output has left, which typer ends quietly
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            _stop(error, f"{place}{error.strerror or error}", FAILED)
        except MemoryError as error:
            _stop(error, "out of memory; shorten the input", FAILED)
        except KeyboardInterrupt as error:
            _stop(error, "interrupted", FAILED)


@contextmanager
def _escaped_usage_errors() -> Iterator[None]:
    """Typer prints these itself, with the arguments in them. Their class is click's or its own, by its version."""
    try:
        yield
    except Exception as error:
        if hasattr(error, "format_message") and hasattr(error, "message"):
            error.message = escape_controls(error.message)
        raise


def _hide_types_of_flags(command: Any, ctx: Any) -> None:
    """Typer's help would print <bool> beside each, as if it took a value."""
    for parameter in command.get_params(ctx):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""


def _stop(error: BaseException, message: str, status: int) -> NoReturn:
    note("\n".join([f"lsdq: {message}", *getattr(error, "__notes__", [])]))
    raise typer.Exit(status)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lsdq {version('lsdq')}")
        raise typer.Exit


app = typer.Typer(cls=_Commands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback(epilog="Exit status: 0 done, 1 failed, 2 wrong usage or unusable input, 3 written but not all trusted.")
def _main_options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A 1-bit modulo sigma-delta converter: fold a signal, keep one bit a rail, and get it back."""


app.command()(demo)
app.command()(run)
app.command()(capture)
app.command()(reconstruct)
app.command()(analyse)
app.command()(play)
app.command()(record)
app.command()(serve)
app.command()(build)
app.command()(flash)
app.command()(ports)
app.command()(verify)
app.command()(export)
app.command()(design)
app.command()(sweep)
app.command()(paper)


def main() -> None:
    app()
