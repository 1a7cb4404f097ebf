"""The tribometers on the console."""

from dataclasses import replace

from analysis.friction.wording import condition_name
from analysis.quantities import units
from analysis.quantities.units import Kind
from analysis.results.result import Result, with_interval
from analysis.tribometer.points import TribometerPoint
from analysis.tribometer.result import TribometerResult
from analysis.tribometer.stand import ReciprocatingStand, TribometerStand
from rig.console.panel import ManualAction, Panel, Readout, ResultView, in_units

_MU = Readout("mu", "μ", Kind("a plain number", "1", "", decimals=3))


def complete(panel: Panel, stand: TribometerStand) -> Panel:
    name, rest = (
        ("frequency", "0 Hz") if isinstance(stand, ReciprocatingStand) else ("sliding_speed", "0 m/s")
    )
    sliding = ManualAction(f"Set {name}", [{"do": "set", name: "$value"}], {"value": rest})
    others = [each for each in panel.manual_actions if each.label != sliding.label]
    return replace(panel, manual_actions=[*others[:2], sliding, *others[2:]], result_view=_result_view)


def _result_view(result: Result, use_kgf: bool) -> ResultView:
    assert isinstance(result, TribometerResult)
    lines = [_line(point, use_kgf) for point in result.windows if point.window.complete]
    lines += result.life.section().lines if result.life and not result.life.lower_bound else []
    if not result.curves:
        return ResultView(lines)
    shown = result.curves[-1]
    points = list(zip(shown.curve.x.tolist(), (each.value for each in shown.curve.mu), strict=True))
    return ResultView(
        lines, Readout(shown.curve.against, condition_name(shown.curve.against), shown.kind), _MU, points
    )


def _line(window: TribometerPoint, use_kgf: bool) -> str:
    point = window.friction
    if point.mu is None:
        return f"{point.number:>2}  no μ: {'; '.join(map(str, point.notes))}"
    load, speed = (
        in_units(units.FORCE, use_kgf).reading(point.normal_force or 0.0),
        point.sliding_speed or 0.0,
    )
    return f"{point.number:>2}  {load:>9} {speed:6.3g} m/s  μ = {with_interval(point.mu)}"
