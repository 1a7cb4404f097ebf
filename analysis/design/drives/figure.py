"""The required force and the shoes' reactions, as the cut grows with P_z in proportion to P_y."""

import numpy as np
from matplotlib.figure import Figure

from analysis.design.pictures import GREEN, GREY, legend, panels
from analysis.drive import model
from analysis.drive.design import DriveDesign
from analysis.drive.sizing import Balance
from analysis.reports.drawing import BLUE, ORANGE


def draw(design: DriveDesign) -> Figure:
    figure, (forces, shoes) = panels(2, 2.9)
    cut, seat, here = design.cut, design.geometry.seat(), design.balance
    shares = np.linspace(0, 1.5, 151)
    radial = shares * cut.radial
    cuts = (model.Cut(share * cut.radial, share * cut.tangential) for share in shares.tolist())
    balances = [Balance.of(each, seat, here.set_force, design.k_k) for each in cuts]
    low, high = (factor * radial for factor in model.QUICK_FACTORS)
    forces.fill_between(radial, low, high, color=GREY, alpha=0.15, lw=0, label="quick estimate")
    forces.plot(radial, [each.required_force for each in balances], color=BLUE, label="required")
    if here.set_force is not None:
        forces.axhline(here.set_force, color=GREEN, linestyle="--", label="set")
    forces.plot(cut.radial, here.required_force, "D", color=ORANGE, label="this cut")
    forces.set_ylabel("driving force, N")
    shoes.plot(radial, [each.horizontal_reaction for each in balances], color=BLUE, label="horizontal shoe")
    shoes.plot(radial, [each.vertical_reaction for each in balances], color=GREEN, label="vertical shoe")
    shoes.plot([cut.radial] * 2, [here.horizontal_reaction, here.vertical_reaction], "D", color=ORANGE)
    shoes.axhline(0, color=GREY, linewidth=1)
    shoes.set(xlabel="radial force P_y, N", ylabel="reaction, N")
    for axes in (forces, shoes):
        legend(axes)
    figure.align_ylabels()
    return figure
