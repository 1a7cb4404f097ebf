"""The cam stand on the console."""

from dataclasses import replace

import numpy as np

from analysis.cam.points import CamPoint
from analysis.cam.result import CamResult
from analysis.cam.stand import CamStand
from analysis.quantities import units
from analysis.quantities.units import Kind
from analysis.results.result import Result, with_interval
from rig.console.panel import (
    TARE,
    ManualAction,
    Panel,
    Readout,
    ResultView,
    in_units,
    turning,
)

_MU = Readout("mu", "μ", Kind("a plain number", "1", "", decimals=3))
_STRESS = Readout("stress", "σ", units.STRESS)


def complete(panel: Panel, stand: CamStand) -> Panel:
    load = ManualAction("Load", [{"do": "load", "stress": "$stress"}], {"stress": "200 MPa"})
    actions = [TARE, *turning("600 rpm"), load, ManualAction("Rewind", [{"do": "rewind"}])]
    return replace(panel, manual_actions=actions, result_view=_result_view)


def _result_view(result: Result, use_kgf: bool) -> ResultView:
    assert isinstance(result, CamResult)
    kind, law = in_units(units.STRESS, use_kgf), result.study.law
    lines = [_line(point, kind) for point in result.points if point.window.complete]
    frictions = [point.friction for point in result.points if point.friction]
    curve = [(x, law.at(x).value) for x in np.linspace(*law.stress_range, 24).tolist()] if law else []
    return ResultView(lines, _STRESS, _MU, [(each.stress.value, each.mu.value) for each in frictions], curve)


def _line(point: CamPoint, kind: Kind) -> str:
    if (friction := point.friction) is None:
        return f"{point.number:>2}  no μ: {point.message}"
    return f"{point.number:>2}  {kind.reading(friction.stress.value):>12}  μ = {with_interval(friction.mu)}"
