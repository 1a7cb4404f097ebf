"""The profile of triborig's own board."""

from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from drivers.base.declared import BaseProfile, SetPoint, Value, check_outputs
from drivers.board.messages import CLEAR, HIGHEST, LINK_TIMEOUT, PWM, RELAY, SET_RATE, VALUES, Alarm

LETTERS = {"stepper": SET_RATE, "pwm": PWM, "relay": RELAY}
"""This is the command that sets each output."""

_READ_BACKS = {"stepper": "set_rate", "pwm": "pwm", "relay": "relay"}
_MOTION = {"forward": 1, "reverse": 2, "stop": 0, "actual": "step_rate"}
_RESET = "Then reset the trip, or start a new run."
_ALARMS: dict[float, str] = {
    Alarm.LINK_WAS_LOST: f"has switched its outputs off, since no command reached it for {LINK_TIMEOUT:g} s. "
    f"Check its USB cable. {_RESET}",
    Alarm.STOP_IS_OPEN: "keeps its outputs off, since its stop pin is open. Release the stop button, or "
    f"check its wire to GND. {_RESET}",
    Alarm.STOP_WAS_OPEN: f"has switched its outputs off, since its stop pin opened. Find out why. {_RESET}",
}
_LATCHED: dict[float, str] = {Alarm.LINK_WAS_LOST: "a lost link", Alarm.STOP_WAS_OPEN: "an opened stop pin"}


class _LinkFault(NamedTuple):
    code: int
    reset: str


class BoardOutput(SetPoint):
    alarm: Literal["alarm"] = "alarm"
    link_fault: ClassVar[_LinkFault] = _LinkFault(Alarm.LINK_WAS_LOST, CLEAR.decode())

    @property
    def watched(self) -> tuple[str, ...]:
        return (*super().watched, "direction") if self.motion else super().watched

    @property
    def step(self) -> float:
        return max(self.tolerance, abs(self.scale))

    def alarm_text(self, code: float) -> str:
        return _ALARMS.get(code) or super().alarm_text(code)

    def latched(self, code: float) -> str | None:
        return _LATCHED.get(code)

    def counts(self, number: float, letter: bytes) -> int:
        """Returns the number that the command carries. Raises ValueError if the board would not take it."""
        counts, highest = number / self.scale, HIGHEST[letter]
        if not 0 <= counts < highest + 0.5 or (letter == RELAY and counts not in (0, 1)):
            allowed = f"0 {'or' if letter == RELAY else 'to'} {highest * self.scale:g} {self.unit or ''}"
            raise ValueError(f"the board takes {allowed.strip()}, and this is {number:g}")
        return round(counts)


class BoardProfile(BaseProfile):
    protocol: Literal["triborig-board"]
    value: dict[str, Value]
    output: dict[str, BoardOutput] = Field(default_factory=dict)
    identity: ClassVar[bool] = True
    """Each frame has the serial number, so a stand file may name it."""

    @model_validator(mode="after")
    def _fits_the_firmware(self) -> Self:
        for name in self.value.keys() - VALUES:
            raise ValueError(f"the board sends no value {name}. Choose from: {', '.join(VALUES)}.")
        for name in self.value.keys() & {"alarm", "direction"}:
            if (self.value[name].scale, self.value[name].offset) != (1, 0):
                raise ValueError(f"[value.{name}] is a code. Remove its `scale` and `offset`.")
        for name, output in self.output.items():
            if name not in LETTERS:
                raise ValueError(f"the board has no output {name}. Choose from: {', '.join(LETTERS)}.")
            found = (
                output.read_back,
                output.motion and output.motion.model_dump(exclude_defaults=True),
                output.switch,
            )
            if found != (_READ_BACKS[name], _MOTION if name == "stepper" else None, None):
                raise ValueError(
                    f"the sketch fixes `read_back`, `motion` and `switch` of [output.{name}]. "
                    "Copy them from the profile triborig-board."
                )
        check_outputs(self.output, self.value)
        return self

    def check_set_point(self, output: str, number: float) -> None:
        self.output[output].counts(number, LETTERS[output])
