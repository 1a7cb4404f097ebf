"""What an emulated instrument shows, and what its outputs do to that."""

from collections.abc import Mapping
from random import Random

from drivers.base.declared import SetPoint, Value


class State:
    """Values are in the profile's own units. One that has not been set shows a raw zero."""

    def __init__(self, values: Mapping[str, Value], outputs: Mapping[str, SetPoint], seed: int) -> None:
        self.values = {name: value.offset for name, value in values.items()}
        self.values |= {each.actual: 0.0 for each in outputs.values() if each.motion or each.switch}
        self.noise: dict[str, float] = {}
        self.faulty: set[str] = set()
        self.chosen: list[str] = []
        """This names the values that have been set by hand, with the latest at the end."""
        self._outputs = outputs
        self._random = Random(seed)
        self._set_points: dict[str, float] = {}
        self._running: set[str] = set()

    def sample(self, name: str) -> float:
        return self._random.gauss(self.values[name], self.noise.get(name, 0.0))

    def set_point(self, output: str, number: float) -> None:
        self._set_points[output] = number
        self._follow(output)
        self.values[self._outputs[output].read_back] = number

    def command(self, output: str, action: str) -> None:
        (self._running.discard if action in ("stop", "off") else self._running.add)(output)
        self._follow(output)

    def _follow(self, name: str) -> None:
        """Makes a drive reach its set point at once, and also a supply's value that has the output's name."""
        output, running = self._outputs[name], name in self._running
        reached = self._set_points.get(name, 0.0) * running
        if output.motion:
            # Two outputs may be two ways to drive one motor.
            drives = (each for each in self._running if self._outputs[each].actual == output.actual)
            self.values[output.actual] = max(
                (self._set_points.get(each, 0.0) for each in drives), default=0.0
            )
        elif output.switch:
            if name in self.values and name != output.read_back:
                self.values[name] = reached
            self.values[output.actual] = reached if output.actual == name else float(running)
