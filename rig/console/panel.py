"""What the console shows of a machine, and what can be done to it by hand."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from analysis.general.result import GeneralResult
from analysis.machines.description import Chart as DescribedChart
from analysis.quantities import units
from analysis.quantities.units import Kind
from analysis.results.means import cell
from analysis.results.result import Result
from protocols.interface import StandFacts
from rig.stand.file import StandFile

_KGF_UNITS = {
    units.FORCE: Kind("a force", "N", "kgf", units.STANDARD_GRAVITY, 2),
    units.STRESS: Kind("a stress", "Pa", "kgf/cm²", units.KGF_PER_CM2, 0),
}


def in_units(kind: Kind, use_kgf: bool) -> Kind:
    return _KGF_UNITS.get(kind, kind) if use_kgf else kind


@dataclass(frozen=True)
class Readout:
    name: str
    label: str
    kind: Kind


@dataclass(frozen=True)
class Chart:
    lines: Sequence[Readout]
    """A chart has one or two lines, both of the same kind of quantity."""
    least_span: float
    """The y axis spans at least this much, so that noise alone does not fill the plot."""
    band: float | None = None
    against: Readout | None = None
    last: float | None = None
    """A chart `against` a channel shows this many seconds, or else the whole run."""


@dataclass(frozen=True)
class ResultView:
    """This is the result so far: its points and its curve, in SI, and a line of text for each point."""

    lines: Sequence[str]
    x: Readout | None = None
    y: Readout | None = None
    points: Sequence[tuple[float, float]] = ()
    curve: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class ManualAction:
    """A manual action is written as protocol steps, so that it is checked in the same way."""

    label: str
    steps: Sequence[Mapping[str, Any]]
    fields: Mapping[str, str] = field(default_factory=dict)
    """These are the steps' parameters, with the values that the form offers."""
    needs: str | None = None
    """The action is offered only if the stand has this output."""
    when_recording: bool = False


@dataclass(frozen=True)
class Panel:
    readouts: Sequence[Readout]
    """The first readouts are shown in large digits."""
    charts: Sequence[Chart]
    manual_actions: Sequence[ManualAction]
    result_view: Callable[[Result, bool], ResultView]
    """This builds the view of a result. Its second argument says whether to use kgf, as the papers do."""


MEASURE = ManualAction(
    "Measure", [{"do": "measure", "duration": "$time"}], {"time": "10 s"}, when_recording=True
)
TARE = ManualAction("Tare", [{"do": "tare"}])


def panel_of(stand: StandFile) -> Panel:
    """Builds the panel from the machine description, and lets the machine's own code complete it."""
    machine, facts = stand.machine, stand.facts()
    ranges, described = (
        {**facts.channels, **facts.signals},
        {**machine.channels, **{n: machine.signals[n] for n in facts.signals}},
    )
    readouts = {
        name: Readout(name, described[name].label if name in described else name, ranges[name].kind)
        for name in dict.fromkeys([*machine.readouts, *ranges])
        if name in ranges
    }
    charted = list(machine.charts) or [DescribedChart([name], 0.0) for name in machine.readouts]
    charted += [DescribedChart([name], 0.0) for name in ranges if name not in described]
    charts = [
        Chart(lines, span, against=readouts.get(against or ""), last=last)
        for names, span, against, last in charted
        if (lines := [readouts[n] for n in names if n in readouts]) and against in (None, *readouts)
    ]
    shown = [each for name, each in readouts.items() if name not in machine.hidden]
    panel = Panel(shown, charts, _usual_actions(facts), _means)
    if complete := machine.code("panel"):
        panel = complete(panel, facts.physical)
    further = [_setting(name, facts) for name in facts.outputs if name not in machine.outputs]
    allowed = [each for each in panel.manual_actions if each.needs is None or each.needs in facts.outputs]
    return replace(panel, manual_actions=[*allowed, *further, MEASURE])


def turning(speed: str) -> list[ManualAction]:
    """Returns the manual actions for a spindle."""
    start, stop = ({"do": "set", "spindle_speed": value} for value in ("$speed", "0 rpm"))
    jog = [start, {"do": "wait", "duration": "$time"}, stop]
    return [
        ManualAction("Jog", jog, {"speed": speed, "time": "2 s"}, "spindle_speed"),
        ManualAction("Set speed", [start], {"speed": speed}, "spindle_speed"),
    ]


def _usual_actions(facts: StandFacts) -> list[ManualAction]:
    machine, tares = facts.machine, any(each.unloaded is not None for each in facts.channels.values())
    load = [ManualAction("Load", [{"do": "load", "force": "$force"}], {"force": "0 N"})]
    settings = [
        _setting(name, facts) for name in machine.outputs if name in facts.outputs and name != machine.load
    ]
    return [*[TARE] * tares, *load * (machine.load in (*facts.channels, *facts.signals)), *settings]


def _setting(name: str, facts: StandFacts) -> ManualAction:
    """The form offers the output's safe value, so that a key pressed too soon starts nothing."""
    output = facts.outputs[name]
    return ManualAction(f"Set {name}", [{"do": "set", name: "$value"}], {"value": output.show(output.rest)})


def _means(result: Result, use_kgf: bool) -> ResultView:
    """Shows each point's first two values: derived signals, if the machine has any."""
    assert isinstance(result, GeneralResult)
    names = sorted(result.quantities, key=lambda name: name not in result.machine.signals)[:2]
    kinds = {name: in_units(result.quantities[name].kind, use_kgf) for name in names}
    lines = [
        f"{point.number:>2}  "
        + "  ".join(
            f"{result.quantities[name].label} {cell(point.values.get(name), kind)} {kind.shown}".rstrip()
            for name, kind in kinds.items()
        )
        for point in result.points
        if point.values
    ]
    if not result.curves:
        return ResultView(lines)
    curve = result.curves[-1]
    y, x = (Readout(name, result.quantities[name].label, result.quantities[name].kind) for name in curve.spec)
    return ResultView(lines, x, y, [(at, each.value) for at, each in zip(curve.x, curve.y, strict=True)])
