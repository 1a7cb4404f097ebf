"""The result of a drive run, and its JSON form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from analysis.calibration.logged import (
    calibration_messages,
    calibration_names,
    calibration_sections,
    logged_stand,
)
from analysis.drive import model, wording
from analysis.drive.curve import CurvePoint, ForceCurve
from analysis.drive.cycles import Cycle, first_cycles
from analysis.drive.phases import DriveAnalysis, Phase
from analysis.drive.pulls import curve_from, pulled_points
from analysis.drive.sizing import Balance, Sizing, seat_warnings
from analysis.drive.slip import COARSE
from analysis.drive.stand import DriveStand
from analysis.drive.threshold import Threshold, find_threshold, has_held
from analysis.errors import InputError
from analysis.quantities import units
from analysis.results.choices import read_choices
from analysis.results.means import FurtherChannels
from analysis.results.result import Origin, Section, value_and_u
from analysis.results.traces import Traces, traces_of
from analysis.runs.runlog import POINT_DONE, Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class DriveResult:
    origin: Origin
    stand: DriveStand
    phases: Sequence[Phase]
    sizing: Sizing | None
    threshold: Threshold | None
    pulls: Sequence[CurvePoint]
    curve: ForceCurve | None
    """This is the curve through the pulls, without any that contradict each other."""
    messages: Sequence[str]
    traces: Traces
    cycles: Sequence[Cycle]
    further: FurtherChannels

    def to_json(self) -> dict[str, Any]:
        seat = self.stand.geometry.seat()
        return {
            **self.origin.to_json(),
            "calibrations": calibration_names(self.origin.provenance, self.origin.log),
            "stable_band": model.stable_band(seat),
            "theta": model.direction(seat),
            "units": self.further.units_json(),
            "phases": [_phase_json(phase) | self.further.point_json(phase.further) for phase in self.phases],
            "sizing": self.sizing and self.sizing.to_json(),
            "threshold": self.threshold and _threshold_json(self.threshold, self.stand),
            "force_curve": [point._asdict() for point in self.pulls] or None,
            "messages": list(self.messages),
        }

    def spoilt_from(self) -> float | None:
        """Returns None, because a fault of the grinder trips during the point that it invalidates."""
        return None

    def summary(self) -> list[Section]:
        further = self.further.sections([phase.further for phase in self.phases])
        return [*wording.summary(self.stand, self.phases, self.sizing, self.threshold, self.pulls), *further]

    def details(self) -> list[Section]:
        files = calibration_sections(self.origin.provenance, self.origin.log)
        return [*wording.details(self.stand, self.phases), *files]

    def figures(self) -> list[tuple[str, "Figure"]]:
        from analysis.drive import figures

        band = model.stable_band(self.stand.geometry.seat())
        return figures.draw(self.cycles, self.threshold, self.curve, band, self.traces)


def analyze_drive(run: Run, overrides: Mapping[str, object], as_printed: bool) -> DriveResult:
    choices, physical = read_choices(overrides)
    if choices.degree is not None:
        raise InputError(f"{run.source}: is the grinder's, which has no law to fit. Leave out --set degree.")
    stand = DriveStand.read(*logged_stand(run.provenance, run.source), physical)
    finder = DriveAnalysis(run, stand, one_friction=any(name.endswith("shoe_friction") for name in overrides))
    phases, levels = finder.phases(choices), finder.levels()
    seat = stand.geometry.seat()
    threshold = None
    if levels:
        finished = any(step.kind == POINT_DONE and step.start >= levels[-1].window.end for step in run.steps)
        threshold = find_threshold(levels, model.stable_band(seat), stand.magnet.nominal_current, finished)
    sizing = _sizing(stand, phases, threshold)
    pulls, pull_messages = pulled_points(run)
    curve, doubts = curve_from(pulls)
    origin = Origin.of(run, overrides, as_printed)
    messages = [
        *origin.messages(),
        *calibration_messages(run),
        *(f"Phase {number} is left out: {reason}." for number, reason in choices.excluded.items()),
        *(f"{wording.title(phase, phases)}: {_message(phase)}." for phase in phases if _message(phase)),
        *(threshold.messages if threshold else []),
        *_limits(stand, [*phases, *levels], finder),
        *(sizing.warnings() if sizing else []),
        *seat_warnings(seat),
        *pull_messages,
        *doubts,
    ]
    if as_printed:
        messages.append("The paper's eq. 5 gives no usable number as printed, so the force balance is used.")
    traces, cycles = traces_of(run, run.channels), first_cycles(run, phases if run.draws else [])
    return DriveResult(
        origin,
        stand,
        phases,
        sizing,
        threshold,
        pulls,
        curve,
        messages,
        traces,
        cycles,
        FurtherChannels.of(run),
    )


def _sizing(stand: DriveStand, phases: Sequence[Phase], threshold: Threshold | None) -> Sizing | None:
    """Sizes the magnet for the hardest cut. A leading wheel must be held back, so its force counts too."""
    cuts = [
        (abs(phase.balance.required_force), phase)
        for phase in (*phases, *(threshold.levels if threshold else ()))
        if phase.balance and phase.cut and phase.cut.radial > stand.magnet.clear_below
    ]
    if not cuts:
        return None
    required, hardest = max(cuts, key=lambda cut: cut[0])
    current = threshold.recommended if threshold else hardest.coil_current
    sizing = Sizing.of(required, stand.magnet, stand.magnet.curve(), current)
    return replace(sizing, lower_bound=hardest.cut_short and not (threshold and threshold.current))


def _limits(stand: DriveStand, phases: Sequence[Phase], finder: DriveAnalysis) -> list[str]:
    """Returns messages about what the stand's sensors, force curve and tares leave uncertain."""
    said, band = [], model.stable_band(stand.geometry.seat())
    steps = [phase.slip.step for phase in phases if phase.slip and not phase.window.setpoint("backed_off")]
    if (step := max(steps, default=0.0)) > COARSE * band:
        said.append(
            f"The tachometers are too coarse for the stable band: they show slip in steps of {step:.2%}, and "
            f"the band is ±{band:.2%}. Use counter mode, more pulses per revolution or longer phases."
        )
    if unknown := [phase for phase in phases if phase.balance and phase.balance.set_force is None]:
        current, gap = (
            units.CURRENT.show(unknown[0].coil_current or 0.0, 3),
            units.DEPTH.show(stand.magnet.gap),
        )
        where = f"{current} at a gap of {gap}"
        why = (
            f"the force curve does not reach {where}"
            if stand.magnet.force_curve
            else "the stand has no force curve"
        )
        said.append(f"The set force is unknown, since {why}. Run the protocol force-curve.")
    if untared := sorted({name for phase in phases for name in finder.untared(phase.window.start)}):
        said.append(f"Not tared: {' and '.join(untared)}. Any offset of the zero is in the required force.")
    return said


def _message(phase: Phase) -> str | None:
    unstable = ["the slip is outside the stable band"] if phase.stable is False and not phase.stalled else []
    cutting = phase.name != "idle" and phase.balance
    return (
        "; ".join([*unstable, *phase.notes, *(phase.balance.warnings() if cutting and phase.balance else [])])
        or None
    )


def _phase_json(phase: Phase) -> dict[str, Any]:
    slip, cut = phase.slip, phase.cut
    no_balance = dict.fromkeys([*(field.name for field in fields(Balance)), "on_shoes"])
    return {
        "trial": phase.trial,
        "phase": phase.name,
        "start": phase.window.start,
        "end": phase.window.end,
        "steady_from": slip.start if slip else None,
        "steady_until": slip.end if slip else None,
        **value_and_u("slip", slip.ratio if slip else None),
        "slip_interval": list(slip.ratio.interval) if slip else None,
        "slip_budget": slip.ratio.budget if slip else None,
        "leader": phase.leader,
        "stable": phase.stable,
        "stalled": phase.stalled,
        "spindle_speed": slip.spindle_speed if slip else None,
        "workpiece_speed": slip.spindle_speed * (1 - slip.ratio.value) if slip else None,
        "feed_rate": phase.window.setpoint("feed_rate"),
        "coil_current": phase.coil_current,
        "radial_force": cut.radial if cut else None,
        "tangential_force": cut.tangential if cut else None,
        "shoe_friction": phase.shoe_friction,
        **(phase.balance.to_json() if phase.balance else no_balance),
        "required_force_u": phase.required.u if phase.required else None,
        "message": _message(phase),
    }


def _threshold_json(threshold: Threshold, stand: DriveStand) -> dict[str, Any]:
    curve, gap = stand.magnet.curve(), stand.magnet.gap
    return {
        **value_and_u("current", threshold.current),
        "force": threshold.current and curve.force(threshold.current.value, gap),
        "margin": threshold.margin,
        "recommended_current": threshold.recommended,
        "recommended_force": threshold.recommended and curve.force(threshold.recommended, gap),
        "levels": [{**_phase_json(level), "stable": has_held(level)} for level in threshold.levels],
    }
