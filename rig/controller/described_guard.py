"""The guard of a described machine: the interlocks that every machine needs, and then the lab's own."""

import math
from collections.abc import Mapping

from analysis.quantities import units
from rig.controller.guard import STANDSTILL, Guard, MachineGuard, SpindleWatch
from rig.controller.wiring import Wiring


class DescribedGuard(MachineGuard):
    def __init__(self, geometry: Mapping[str, float], wiring: Wiring, own: Guard) -> None:
        self.geometry, self._own = geometry, own
        self._speeds = dict.fromkeys(wiring.tachometers, math.inf)
        self._shafts = {
            name: (output.witnesses[0], SpindleWatch())
            for name, output in wiring.outputs.items()
            if output.range.kind == units.ROTATION
            and output.role == "motion"
            and output.witnesses[:1]
            and output.witnesses[0] in self._speeds
        }
        self._shafts |= {name: (name, SpindleWatch()) for name in wiring.by_hand if name in self._speeds}
        self.needs_each_sample = type(own) is not Guard

    def reads(self, channel: str) -> bool:
        return channel in self._speeds

    def reading(self, channel: str, time: float, value: float) -> None:
        if channel in self._speeds:
            self._speeds[channel] = abs(value)
            for tachometer, watch in self._shafts.values():
                if tachometer == channel:
                    watch.reading(time, value)
        self._own.reading(channel, time, value)

    def command(self, output: str, time: float, value: float) -> None:
        if output in self._shafts:
            self._shafts[output][1].command(time, value)
        self._own.command(output, time, value)

    def reset(self) -> None:
        self._own.reset()

    def danger(self, now: float) -> str | None:
        for name, (tachometer, watch) in self._shafts.items():
            if watch.is_standing():
                return f"{name} is set to turn, but {tachometer} reads zero. Check its pickup and drive."
        return _as_text(self._own.danger(now))

    def refusal(self, output: str, value: float, now: float) -> str | None:
        return _as_text(self._own.refusal(output, value, now))

    def signal(self, name: str, now: float) -> float | None:
        value = self._own.signal(name, now)
        return None if value is None else float(value)

    def at_rest(self) -> bool:
        return all(speed < STANDSTILL for speed in self._speeds.values())


def _as_text(answer: object) -> str | None:
    """Converts a guard's answer to a message or None, since a lab's guard may answer True or False."""
    return None if not answer else answer if isinstance(answer, str) else "The machine's guard objects."
