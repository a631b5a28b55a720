"""Options that several commands share. A group is a function: its parameters are options, and it returns one value."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import typer

Result = TypeVar("Result")


def panel(title: str) -> Callable[..., Any]:
    """What makes the options that `--help` lists under `title`: ``option(text, *names, metavar=None)``."""
    return lambda text, *names, metavar=None: typer.Option(*names, help=text, metavar=metavar, rich_help_panel=title)


def takes(**groups: Callable[..., object]) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Replace each named parameter by its group's options, as in ``@takes(reading=reading_options)``.

    A group may take groups of its own.
    """
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def decorate(command: Callable[..., Result]) -> Callable[..., Result]:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> Result:
            made = {name: groups[name](**{key: arguments.pop(key) for key in members[name]}) for name in groups}
            return command(**made, **arguments)

        parameters = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for parameter in (members[name].values() if name in groups else [own])
        ]
        wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate
