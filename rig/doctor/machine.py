"""The checks of what the instruments report: the drives' state and link time-out, and the noise at rest."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, stdev

from analysis.quantities import units
from drivers.base.instrument import Reading
from drivers.errors import DeviceError
from rig.controller.guard import STANDSTILL
from rig.controller.hardware.channel import ChannelState
from rig.controller.hardware.output import WATCH_PERIOD
from rig.controller.wiring import ChannelSpec, Wiring
from rig.doctor.findings import Finding
from rig.doctor.listening import LINK_VALUES, BusSurvey

_STOPPING_ACTIONS = (1, 2)
_SHORTEST_LINK, _LONGEST_LINK = 5 * WATCH_PERIOD, 10.0  # s
_LINK_CURE = (
    "Set its link time-out to 2 s, and its action to a stop. On a Delta VFD-E or VFD-B: 09-03 = 2.0 and "
    "09-02 = 1. Then test it, by pulling the cable while the spindle turns slowly."
)
_MOST_NOISE = 1e-3
"""A force gauge's noise may be at most this share of its limit."""
_SHIELDING = "Ground the cable's shield at one end, and keep it away from the motor's cable"


def check_machine(hearings: Sequence[BusSurvey], wiring: Wiring) -> Iterator[Finding]:
    heard: dict[tuple[str, str], list[Reading]] = {}
    for poll in (poll for each in hearings for poll in each.polls):
        for value in poll.values:
            if readings := [each[value] for each in poll.readings if value in each]:
                heard[poll.instrument, value] = readings
    links = {name: settings for each in hearings for name, settings in each.link_settings.items()}
    running, told = False, set[str]()
    for name, output in wiring.outputs.items():
        alarms = heard.get((output.instrument, output.register.alarm or ""))
        if alarms and (code := alarms[-1].value):
            if cause := output.register.latched(code):
                text = f"It has latched {cause} (code {code:g}). A run resets that at its start."
                yield Finding("state", output.instrument, "note", text)
            else:
                text, _, cure = output.register.alarm_text(code).partition(". ")
                yield Finding("state", output.instrument, "fault", f"It {text}.", cure)
        warnings = heard.get((output.instrument, output.register.warning or ""))
        if warnings and (code := warnings[-1].value):
            cure = "Look the code up in its manual."
            yield Finding("state", output.instrument, "note", f"It shows warning code {code:g}.", cure)
        actual = heard.get((output.instrument, output.register.actual))
        if actual and name in wiring.stops and not output.retract:
            profile = wiring.instruments[output.instrument].profile
            has_its_own_note = profile.if_the_computer_dies and LINK_VALUES[0] not in profile.value
            if output.instrument not in told and not has_its_own_note:
                told.add(output.instrument)
                yield _link(output.instrument, links.get(output.instrument))
            if not all(output.register.is_off(each.value) for each in actual):
                running, text = True, "The machine is running, so nothing can be judged at rest."
                yield Finding("state", output.instrument, "fault", text, "Stop it: triborig safe.")
    for name, spec in wiring.channels.items():
        if not running and (readings := heard.get((spec.instrument, spec.value), [])):
            yield from _at_rest(name, spec, wiring.instruments[spec.instrument].label, readings)


def _link(name: str, settings: Mapping[str, Reading] | DeviceError | None) -> Finding:
    check = "link_timeout"
    if settings is None or isinstance(settings, DeviceError):
        why = "Its profile has no value link_timeout" if settings is None else "Its parameter cannot be read"
        text = f"{why}, so it is not known to stop if the computer dies."
        return Finding(check, name, "note", text, _LINK_CURE)
    timeout, action = (settings[value].value if value in settings else None for value in LINK_VALUES)
    assert timeout is not None
    figures = {"timeout": timeout}
    if not timeout or action not in (None, *_STOPPING_ACTIONS):
        why = f"Its action on a lost link is {action:g}, which is no stop" if timeout else "It is off"
        text = f"{why}: if the computer dies, the spindle KEEPS TURNING."
    elif timeout > _LONGEST_LINK:
        text = f"If the computer dies, the spindle turns on for {timeout:g} s."
    elif timeout < _SHORTEST_LINK:
        text = f"At {timeout:g} s, one or two lost frames would stop a run."
    else:
        return Finding(
            check, name, "ok", f"It stops by itself after {timeout:g} s of silence.", None, figures
        )
    return Finding(check, name, "warning", text, _LINK_CURE, figures)


def _at_rest(name: str, spec: ChannelSpec, label: str, readings: Sequence[Reading]) -> Iterator[Finding]:
    if fault := next(filter(None, (each.fault for each in readings)), None):
        yield Finding("state", name, "fault", f"{label} reports {fault}.", "Check its sensor, and its load.")
        return
    if spec.is_raw:
        return
    state = ChannelState(name, spec, label, 1.0)
    values = [value for each in readings if math.isfinite(value := state.accept(each).value)]
    if len(values) < 2:
        if state.problem and not spec.counter:
            yield Finding("state", name, "fault", state.problem, "Check its sensor, and calibrate it again.")
        return
    range_, mean, noise = spec.range, fmean(values), stdev(values)
    show, figures = range_.kind.show, {"mean": mean, "noise": noise}
    text = f"It reads {show(mean, 4)}, with a standard deviation of {range_.kind.difference.show(noise, 2)}."
    if range_.kind == units.ROTATION and max(map(abs, values)) >= STANDSTILL:
        cure = f"If the shaft stands, the pickup counts interference. {_SHIELDING}."
        text = f"It reads up to {show(max(map(abs, values)), 4)}, although nothing is driven."
        yield Finding("noise", name, "warning", text, cure, figures)
    elif range_.kind == units.FORCE and noise > _MOST_NOISE * abs(range_.high):
        cure = f"{_SHIELDING}. Check that nothing shakes the gauge, or raise the transmitter's filter."
        text += f" That is over {_MOST_NOISE:.1%} of its limit."
        yield Finding("noise", name, "warning", text, cure, figures)
    else:
        yield Finding("noise", name, "ok", text, None, figures)
    if not range_.low <= mean <= range_.high:
        cure = "Take the load off, or check its `unit`, `scale` and calibration."
        yield Finding("zero", name, "fault", f"At {show(mean, 4)} it would trip a run at once.", cure)
    elif range_.unloaded is not None and abs(mean) > range_.unloaded:
        text = f"It reads {show(mean, 4)} at rest, and a tare may remove {show(range_.unloaded, 4)} at most."
        cure = "Take the load off. If there is none, zero the transmitter, or calibrate the channel."
        yield Finding("zero", name, "warning", text, cure)
