"""A groove from the side, as in the paper's fig. 5, and from above."""

import numpy as np
from matplotlib.figure import Figure

from analysis.design.grooves import model
from analysis.design.pictures import panels
from analysis.reports.drawing import BLUE


def draw(groove: model.Groove) -> Figure:
    figure, (side, above) = panels(2, 2.5)
    x = groove.half_length * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 201))
    depth = model.depth_at(x, groove)
    half = model.half_width(depth, groove.tool)
    side.fill_between(x * 1e3, depth * 1e6, facecolor=(BLUE, 0.2), edgecolor=BLUE)
    side.invert_yaxis()
    side.set(title="From the side", ylabel="depth, µm")
    above.fill_between(x * 1e3, -half * 1e3, half * 1e3, facecolor=(BLUE, 0.2), edgecolor=BLUE)
    above.set(title="From above", xlabel="along the groove, mm", ylabel="across, mm")
    figure.align_ylabels()
    return figure
