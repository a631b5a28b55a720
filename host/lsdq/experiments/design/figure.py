"""SNDR against λ, against the level behind an attenuator, and against the size of each fault."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from lsdq.experiments.design.tolerance import Curve
from lsdq.experiments.design.trial import Receiver, Result
from lsdq.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, new_figure

ORDER_COLOURS = {1: ORANGE, 2: BLUE, 3: GREEN, 4: PURPLE}
_RECEIVER_COLOURS = dict(zip(Receiver, (BLUE, RED, ORANGE, INK), strict=True))
_COLUMNS, _WIDTH, _ROW_HEIGHT = 4, 12, 2.3
_SHOWN_BELOW = 30  # dB under the target; a failure can be 100 dB down, which would flatten all the rest


def design_figure(title: str, results: Sequence[Result], curves: Sequence[Curve], target: float) -> Figure:
    rows = -(-len({curve.fault for curve in curves}) // _COLUMNS)
    figure = new_figure(_WIDTH, _ROW_HEIGHT * (1.6 + rows))
    top, *bottom = figure.subfigures(1 + bool(rows), height_ratios=[1.6, rows][: 1 + bool(rows)], squeeze=False).flat
    folded, attenuated = top.subplots(1, 2, sharey=True)
    floor = max(min([target, *(result.blind.sndr for result in results if not result.blind.trouble)]), 0) - 5
    for order, colour in ORDER_COLOURS.items():
        own = [result for result in results if result.point.order == order]
        by_threshold = {result.point.threshold: result for result in own if result.point.threshold}
        by_level = {result.point.peak: result for result in own if not result.point.threshold}
        _draw(folded, by_threshold, Receiver.BLIND, colour, f"order {order}", floor)
        _draw(attenuated, by_level, Receiver.BLIND, colour, f"order {order}", floor)
    folded.set(title="With the fold", xlabel="λ (quantiser levels)", ylabel="SNDR (dB)")
    attenuated.set(title="Behind an attenuator", xlabel="The loop's input (quantiser levels)")
    _finish(top, [folded, attenuated], target)
    for part in bottom:
        _draw_faults(part, curves, target)
    figure.suptitle(title)
    return figure


def fault_figure(title: str, curves: Sequence[Curve], target: float) -> Figure:
    figure = new_figure(_WIDTH, 0.8 + _ROW_HEIGHT * -(-len(curves) // _COLUMNS))
    _draw_faults(figure, curves, target)
    figure.suptitle(title)
    return figure


def _draw_faults(figure: Figure | SubFigure, curves: Sequence[Curve], target: float) -> None:
    """A panel for each fault. A dotted upright marks each receiver's tolerance."""
    faults = list(dict.fromkeys(curve.fault for curve in curves))
    grid = figure.subplots(-(-len(faults) // _COLUMNS), _COLUMNS, sharey=True, squeeze=False)
    panels = dict(zip(faults, grid.flat, strict=False))
    for fault, results, tolerances in curves:
        for receiver, (size, _) in tolerances.items():
            _draw(panels[fault], results, receiver, _RECEIVER_COLOURS[receiver], receiver, target - _SHOWN_BELOW)
            if size:
                panels[fault].axvline(size, color=_RECEIVER_COLOURS[receiver], linestyle=":", linewidth=1)
    for fault, axes in panels.items():
        axes.set(xlabel=f"{fault.label} ({fault.unit})", xscale="linear" if fault.steps else "log")
        least, most = axes.get_xlim()
        axes.set_xlim(0 if fault.steps else min(least, most / 20), most)
        axes.tick_params(which="minor", labelbottom=False)
    for axes in grid.flat[len(faults) :]:
        axes.remove()
    for axes in grid[:, 0]:
        axes.set(ylabel="SNDR (dB)")
    _finish(figure, list(panels.values()), target)


def _draw(
    axes: Axes, results: Mapping[float, Result], receiver: Receiver, colour: str, label: str, floor: float
) -> None:
    scores = {x: result.scores[receiver] for x, result in results.items()}
    shown = {x: max(score.sndr, floor) for x, score in scores.items()}
    width = 2.6 if receiver is Receiver.BLIND else 1.1  # so that it shows under the others where they agree
    axes.plot(list(shown), list(shown.values()), ".-", color=colour, linewidth=width, markersize=4 * width, label=label)
    if marked := [x for x, score in scores.items() if score.trouble or score.sndr < floor]:
        axes.plot(marked, [shown[x] for x in marked], "x", color=INK, label="overloaded, flagged or off the scale")


def _finish(figure: Figure | SubFigure, panels: Sequence[Axes], target: float) -> None:
    for axes in panels:
        axes.axhline(target, color=GREY, linestyle="--", linewidth=1, label=f"target, {target:.4g} dB")
        axes.grid(color=GREY, alpha=0.25, linewidth=0.6)
    named = {line.get_label(): line for axes in panels for line in axes.lines if str(line.get_label())[0] != "_"}
    lines = sorted(named.values(), key=lambda line: line.get_linestyle() != "-")
    figure.legend(handles=lines, loc="outside lower center", ncols=len(lines), frameon=False)
