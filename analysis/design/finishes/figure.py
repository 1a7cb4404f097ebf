"""Each method's life beside the required one, and what the chosen ones give and cost."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from analysis.design.kinds import HOUR
from analysis.design.pictures import GREEN, GREY
from analysis.reports.drawing import BLUE, ORANGE, WIDTH

if TYPE_CHECKING:
    from analysis.design.finishes.calculation import Verdict

_MOST = 40


def draw(chosen: Sequence["Verdict"], rejected: Sequence["Verdict"], service_life: float) -> Figure:
    shown = [*chosen, *rejected][:_MOST]
    figure = Figure((WIDTH, 1.7 + 0.4 * len(shown)), layout="constrained")
    lives, costs = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    rows, count = np.arange(len(shown)), min(len(chosen), _MOST)
    hours = [each.life / HOUR for each in shown]
    for part, colour, label in ((slice(count), BLUE, "chosen"), (slice(count, None), GREY, "rejected")):
        if hours[part]:
            lives.barh(rows[part], hours[part], 0.6, color=colour, label=label)
    lives.axvline(service_life / HOUR, color="black", linestyle="--", label="required life")
    names = [
        f"{f'{v.rank}. ' if v.rank else ''}{textwrap.shorten(v.method, 36, placeholder='…')}" for v in shown
    ]
    lives.set_yticks(rows, names, parse_math=False)
    lives.invert_yaxis()
    lives.set_xlabel("life, h")
    lives.locator_params("x", nbins=5)
    costs.barh(rows - 0.16, [v.relative_output or 0 for v in shown], 0.3, color=GREEN, label="output")
    costs.barh(rows + 0.16, [v.relative_energy or 0 for v in shown], 0.3, color=ORANGE, label="energy")
    for row, each in enumerate(shown):
        costs.text(0.02, row, each.reason or "", va="center", color=GREY, fontsize="small", in_layout=False)
    costs.set(xlabel="share of the greatest", xlim=(0, 1.02))
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure
