"""The grinder on the console."""

from dataclasses import replace

from analysis.drive import model, wording
from analysis.drive.result import DriveResult
from analysis.drive.stand import DriveStand
from analysis.quantities import units
from analysis.results.result import Result
from protocols.drive.verbs import COIL, FEED
from rig.console.panel import (
    TARE,
    Chart,
    ManualAction,
    Panel,
    Readout,
    ResultView,
    in_units,
    turning,
)

_COIL = Readout(COIL, "coil", units.CURRENT)


def complete(panel: Panel, stand: DriveStand) -> Panel:
    band, magnet = model.stable_band(stand.geometry.seat()), stand.magnet
    half = units.CURRENT.show(max(magnet.nominal_current / 2, magnet.minimum_current))
    charts = [
        Chart(each.lines, 3 * band, band) if each.lines[0].name == "slip" else each for each in panel.charts
    ]
    actions = [
        ManualAction("Coil current", [{"do": "set", COIL: "$current"}], {"current": half}),
        TARE,
        *turning("365 rpm"),
        ManualAction("Feed", [{"do": "set", FEED: "$rate"}], {"rate": "0.4 mm/min"}, FEED),
        ManualAction("Change ring", [{"do": "ring"}]),
    ]
    return replace(panel, charts=charts, manual_actions=actions, result_view=_result_view)


def _result_view(result: Result, use_kgf: bool) -> ResultView:
    assert isinstance(result, DriveResult)
    lines = [
        f"{phase.trial} {phase.name:<9} {f'{phase.slip.ratio.value:.1%}' if phase.slip else '–':>6} "
        + wording.verdict(phase, phase.stable)
        for phase in result.phases
    ]
    if result.threshold and result.threshold.recommended:
        lines.append(f"recommended: {result.threshold.recommended:.2f} A")
    if not result.pulls:
        return ResultView(lines)
    kind = in_units(units.FORCE, use_kgf)
    lines += [
        f"{units.DEPTH.show(p.gap):>7} {p.current:.2f} A {kind.show(p.force, 3):>8}" for p in result.pulls
    ]
    force = Readout("driving_force", "force", units.FORCE)
    return ResultView(lines, _COIL, force, [(pull.current, pull.force) for pull in result.pulls])
