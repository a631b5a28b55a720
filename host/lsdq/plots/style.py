"""The look that all figures share, and how they are saved."""

from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from lsdq.errors import InputError, LsdqError
from lsdq.signals.atomic import replacing
from lsdq.signals.writing import check_writable

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
GREY = "#9a9a9a"
INK = "#222222"


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, sized in inches, that lays itself out."""
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def check_figure_path(path: Path) -> None:
    """Refuse, before any long work, a name that no figure can be saved under."""
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{path}: a figure's name must end in .png, .svg, .pdf or another picture type")
    check_writable(path)


def save_figure(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the name's ending asks for."""
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    try:
        with replacing(path) as temporary:
            figure.savefig(temporary, format=path.suffix[1:].lower())
    except OSError as error:
        raise LsdqError(f"could not write {path}: {error.strerror}") from error
