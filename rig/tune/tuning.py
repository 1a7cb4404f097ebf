"""The two runs of a tuning, and what they leave on disk."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import tomlkit

from analysis.documents.schema import POSITIVE, errors_at
from analysis.errors import InputError, nearest
from analysis.quantities import units
from analysis.quantities.ratios import parse_ratio
from analysis.results.result import Section
from protocols.bench import Bench
from protocols.planning.plan import Plan
from protocols.source import Source
from protocols.steps.base import Action
from rig.stand.file import StandFile, parse_stand
from rig.tune.gains import Check, Gains, check_of, find_gains, loop_keys
from rig.tune.step_test import Response, StepTest

MOST_OVERSHOOT = 0.1
_RISE_SHARE, _RISE_KELVINS = 0.1, 10.0
_MOST_RISE = 0.4
"""A step may take this share of the way to the channel's limit."""
_ROOM = 293.15  # K
_WATCHED_FOR = 8
"""The check watches the closed loop for this many of its time constants."""
_FOUND = ("gain", "integral_time", "stiffness", "highest_output")


def with_loop(text: str, channel: str, keys: Mapping[str, str | None]) -> str:
    """Returns a stand's text with these keys in the channel's loop. None takes a key out."""
    document: Any = tomlkit.parse(text)
    table = document.setdefault("loop", tomlkit.table(True)).setdefault(channel, tomlkit.table())
    for key, value in keys.items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value
    return tomlkit.dumps(document)


@dataclass(frozen=True)
class Tuned:
    keys: Mapping[str, str]
    gains: Gains
    step: Response
    closed: Response
    check: Check

    @property
    def is_good(self) -> bool:
        return self.check.overshoot < MOST_OVERSHOOT and self.check.settling is not None


class Tuning:
    def __init__(
        self, stand: StandFile, channel: str, output: str | None, step: str | None, rise: str | None
    ) -> None:
        self.channel, self._stand = channel, stand
        if stand.calibration_fault:
            raise InputError(stand.calibration_fault)
        if channel not in (channels := stand.wiring.channels):
            raise InputError(f"{stand.source}: has no channel {channel}. {nearest(channel, channels)}")
        self.output = output or self._usual_output()
        # Neither an old gain nor a gap that an old stiffness gave may guide the step.
        bare = self._changed({"output": self.output, "gap": None, **dict.fromkeys(_FOUND)})
        gauge, drive = channels[channel].range, bare.wiring.outputs[self.output].range
        with errors_at("", ("--rise",), rise):
            room = gauge.high - _ROOM if gauge.kind.zero else gauge.high
            bound = min(_RISE_KELVINS, _MOST_RISE * room) if gauge.kind.zero else _RISE_SHARE * room
            bound = POSITIVE.check(rise, gauge.kind.difference).value if rise else bound
            if not 0 < bound <= _MOST_RISE * room:
                raise ValueError(f"this may be {gauge.kind.difference.show(_MOST_RISE * room, 3)} at most.")
        with errors_at("", ("--step",), step):
            size = parse_ratio(step, [drive.kind], []) if step else None
            if size is not None and not 0 < size <= drive.high - drive.rest:
                raise ValueError(f"this must be above zero, and within the `max` of {self.output}.")
        self.test = StepTest(channel, bare.wiring.loops[channel], gauge, drive, bound, size)
        self.open_stand = _without_loops(bare, keep=None)

    def step_plan(self) -> Plan:
        return self._plan(self.open_stand, f"Step {self.output}", self.test.open_loop)

    def check_plan(self) -> tuple[StandFile, Plan]:
        """Finds the gains from the step. Returns the stand that has them, and the plan that checks them."""
        self._step, self._gains = self.test.response, find_gains(self.test)
        self._keys = {"output": self.output, **loop_keys(self.test, self._gains)}
        stand = _without_loops(self._changed(self._keys), keep=self.channel)
        seconds = _WATCHED_FOR * self._gains.time_constant + (
            0.0 if self.test.loop.is_screw else self._step.ended
        )
        return stand, self._plan(
            stand,
            f"Check the loop of {self.channel}",
            lambda b: self.test.closed_loop(b, seconds, seconds + 5 * self._gains.integral_time),
        )

    def result(self) -> Tuned:
        closed = self.test.response
        return Tuned(
            self._keys, self._gains, self._step, closed, check_of(closed, closed.size - self.test.bound)
        )

    def sections(self, tuned: Tuned) -> list[Section]:
        check, gains = tuned.check, tuned.gains
        settles = (
            "does not settle" if check.settling is None else f"is within 5 % after {check.settling:.3g} s"
        )
        lines = [
            f"The reading answers after {gains.delay:.2g} s. The loop's time constant is "
            f"{gains.time_constant:.2g} s.",
            f"A step to {self.test.gauge.kind.show(tuned.closed.size, 3)} overshoots by "
            f"{check.overshoot:.1%}, and {settles}.",
        ]
        return [
            Section(
                f"[loop.{self.channel}]", ("key", "value"), list(tuned.keys.items()), lines, numeric=False
            )
        ]

    def picture(self, tuned: Tuned, *, simulated: bool) -> bytes:
        from matplotlib.figure import Figure

        from analysis.reports.drawing import BLUE, ORANGE, WIDTH, as_text, mark_simulated, save

        kind, figure = self.test.gauge.kind, Figure((WIDTH, 3.6), layout="constrained")
        step, closed = figure.subplots(1, 2)
        drive = self.test.output.kind.difference.show(tuned.step.size, 3)
        for axes, response, title in (
            (step, tuned.step, f"{self.output} up by {drive}"),
            (closed, tuned.closed, "with the new gains"),
        ):
            axes.plot(
                response.times, list(map(kind.to_shown, response.values)), color=BLUE, lw=1, label="reading"
            )
            axes.set(xlabel="time, s", ylabel=as_text(f"{self.channel}, {kind.shown}"), title=as_text(title))
            axes.grid(alpha=0.25)
        step.plot(
            tuned.step.times,
            list(map(kind.to_shown, tuned.gains.fitted)),
            "--",
            color=ORANGE,
            label="fitted model",
        )
        closed.axhline(kind.to_shown(tuned.closed.size), ls="--", color=ORANGE, label="set point")
        for axes in (step, closed):
            axes.legend(frameon=False, loc="lower right")
        if simulated:
            mark_simulated(figure)
        save([figure], picture := io.BytesIO(), "png")
        return picture.getvalue()

    def _usual_output(self) -> str:
        wiring = self._stand.wiring
        if self.channel in wiring.loops:
            return wiring.loops[self.channel].output
        role = "heat" if wiring.channels[self.channel].range.kind.zero else "load"
        taken = {loop.output for loop in wiring.loops.values()}
        free = [name for name, each in wiring.outputs.items() if each.role == role and name not in taken]
        if len(free) != 1 or (role == "load" and wiring.channels[self.channel].range.kind != units.FORCE):
            cure = "Say which with --output." if free else f'Add an [output] with role = "{role}".'
            raise InputError(f"{self._stand.source}: does not say which output drives {self.channel}. {cure}")
        return free[0]

    def _changed(self, keys: Mapping[str, str | None]) -> StandFile:
        stand = self._stand
        changed = parse_stand(
            with_loop(stand.text, self.channel, keys), stand.source, stand.folder, machine=stand.machine
        )
        return replace(changed, wiring=replace(changed.wiring, trace=stand.wiring.trace))

    def _plan(self, stand: StandFile, label: str, work: Callable[[Bench], None]) -> Plan:
        actions = [Action("tune", label, work)]
        return Plan(Source(f"The tuning of {self.channel}", ""), stand.facts(), {}, actions, actions)


def _without_loops(stand: StandFile, keep: str | None) -> StandFile:
    """Another loop may be waiting for its own gains."""
    loops = {name: loop for name, loop in stand.wiring.loops.items() if name == keep}
    return replace(stand, wiring=replace(stand.wiring, loops=loops))
