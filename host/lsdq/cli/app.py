"""Gathers the commands, and turns errors into one message and an exit status."""

from importlib.metadata import version
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from lsdq.cli.build import build
from lsdq.cli.capture import capture
from lsdq.cli.console import note
from lsdq.cli.demo import demo
from lsdq.cli.export import export
from lsdq.cli.flash import flash
from lsdq.cli.paper import paper
from lsdq.cli.ports import ports
from lsdq.cli.reconstruct import reconstruct
from lsdq.cli.run import run
from lsdq.cli.serve import serve
from lsdq.cli.sweep import sweep
from lsdq.cli.verify import verify
from lsdq.errors import InputError, LsdqError
from lsdq_model.settings import SettingsError

FAILED, UNUSABLE = 1, 2


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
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
app.command()(serve)
app.command()(build)
app.command()(flash)
app.command()(ports)
app.command()(verify)
app.command()(export)
app.command()(sweep)
app.command()(paper)


def main() -> None:
    app()
