"""The paper's numerical experiments, rerun. Each module is one experiment, with a function `run`."""

from lsdq.experiments.paper import heatmaps, modulo, noise, panels, plain, separation, undersampled
from lsdq.experiments.paper.request import Request as Request

EXPERIMENTS = {
    "plain": plain.run,
    "modulo": modulo.run,
    "panels": panels.run,
    "separation": separation.run,
    "noise": noise.run,
    "undersampled": undersampled.run,
    "heatmaps": heatmaps.run,
}
