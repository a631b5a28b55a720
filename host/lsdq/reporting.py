"""How long work tells its caller what is going on."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with a stage's name, how much of it is done, and its total."""

Notify = Callable[[str], None]
"""Called with a line for the user as soon as it is known: the size of a run, or a warning."""


def ignore(*_: object) -> None:
    pass
