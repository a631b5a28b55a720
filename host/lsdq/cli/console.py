"""What every command prints with: results on standard output, progress and notes on standard error."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.segment import Segment
from rich.text import Text

from lsdq.cli.text import escape_controls, tolerate_narrow_encodings


class _Console(Console):
    """Users' file and channel names stay text: there is no markup, and control characters are shown, not obeyed."""

    line_feed = "\n"

    def __init__(self, *, stderr: bool) -> None:
        super().__init__(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=stderr)

    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str(escape_controls(text).replace("\n", self.line_feed), **options)

    def render(self, *arguments: Any, **options: Any) -> Iterable[Segment]:
        """For what comes as rich's own `Text`, as the cells of tables do."""
        for segment in super().render(*arguments, **options):
            yield segment if segment.control else Segment(escape_controls(segment.text), segment.style)


out = _Console(stderr=False)
err = _Console(stderr=True)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object, for scripts.")]
PortOption = Annotated[
    str,
    typer.Option(
        help="A serial device or pyserial URL, 'sim' (the virtual board), 'model' (bit-exact, fast) "
        "or 'float' (with analogue faults)."
    ),
]
BaudOption = Annotated[int | None, typer.Option(help="A board's rate, which is otherwise found by trying.")]


def prepare_output(arguments: Sequence[str]) -> None:
    """Call before anything is printed, with the command line."""
    tolerate_narrow_encodings()
    # A message's own line feeds can't be told from a name's, so if a name has one, all are escaped.
    out.line_feed = err.line_feed = "\\n" if any("\n" in argument for argument in arguments) else "\n"


def note(message: str) -> None:
    err.print(message)


def tell(notes: Iterable[str], warnings: Iterable[str]) -> None:
    for line in (*notes, *(f"warning: {warning}" for warning in warnings)):
        note(line)


def print_json(result: Mapping[str, object]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yield ``report(stage, done, total)``, which draws one bar for each stage."""
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with Progress(*columns, console=err, transient=True, disable=not err.is_terminal) as bars:
        tasks = {}
        tenths_shown: dict[str, int] = {}

        def report(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=total)
            bars.update(tasks[stage], completed=done, total=total)
            # A log has no cursor to move, so slow stages get a line for each tenth.
            tenths = 10 * done // max(total, 1)
            slow = (bars.tasks[tasks[stage]].elapsed or 0) > 1.5
            if not err.is_terminal and slow and tenths > tenths_shown.get(stage, -1):
                tenths_shown[stage] = tenths
                note(f"{stage}: {10 * tenths} %")

        yield report
