"""Answers as a Huanyang HY inverter does."""

from drivers.huanyang import frames
from drivers.huanyang.profile import HuanyangProfile
from sim.emulated.state import State

_DELAY = 0.005
_TOP_FREQUENCY = 40_000  # 0.01 Hz


class EmulatedHuanyang:
    def __init__(self, profile: HuanyangProfile, state: State, address: int) -> None:
        self._profile, self._state, self._address = profile, state, address
        self._names = {
            (frames.READ_STATUS, each.status)
            if each.parameter is None
            else (frames.READ_PARAMETER, each.parameter): name
            for name, each in profile.value.items()
        }

    def check(self, name: str, number: float | None) -> None:
        """Raises ValueError if the value cannot show this number or, for None, a fault."""
        if number is None:
            raise ValueError("its profile gives it no way to report a fault.")
        if not 0 <= self._count(name, number) <= 0xFFFF:
            raise ValueError(f"{number:g} does not fit its 16 bits")

    def is_whole(self, received: bytes) -> bool:
        return bool(frames.find_frames(self._address, received))

    def respond(self, received: bytes) -> tuple[bytes, float]:
        for request in frames.find_frames(self._address, received)[-1:]:
            if (data := self._serve(request[0], request[2:])) is not None:
                return frames.frame(self._address, request[0], data), _DELAY
        return b"", 0.0

    def _serve(self, function: int, data: bytes) -> bytes | None:
        if function in (frames.READ_PARAMETER, frames.READ_STATUS):
            name = self._names.get((function, data[0]))
            count = min(max(self._count(name, self._state.sample(name)), 0), 0xFFFF) if name else 0
            if (function, data[0]) == (frames.READ_PARAMETER, frames.TOP_FREQUENCY):
                count = count or _TOP_FREQUENCY
            return data[:1] + count.to_bytes(2)
        for name, output in self._profile.output.items():
            if function == frames.SET_FREQUENCY:
                self._state.set_point(name, int.from_bytes(data[:2]) * output.scale)
                return data
            if function == frames.CONTROL:
                for action in ("forward", "reverse", "stop"):
                    if data[0] == getattr(output.motion, action):
                        self._state.command(name, action)
                return bytes(1)
        return None

    def _count(self, name: str, number: float) -> int:
        value = self._profile.value[name]
        return round((number - value.offset) / value.scale)
