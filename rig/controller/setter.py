"""A client's set point on its way to an output or a loop: past the limits, the guard and any stop."""

from collections.abc import Callable

from drivers.base.commanded import Commanded
from drivers.errors import DeviceError
from protocols.interface import Range, Refused
from rig.controller.guard import MachineGuard
from rig.controller.live import LiveStand
from rig.controller.loops.loop import Loop
from rig.controller.recording.logbook import Logbook
from rig.controller.stopping.safe import why_not_at_rest
from rig.controller.supervisor import Supervisor

_GUARD_FAILED = "The rig's own interlocks have failed."


class Setter:
    def __init__(
        self, stand: LiveStand, supervisor: Supervisor, logbook: Logbook, attend: Callable[[], None]
    ) -> None:
        """`attend` renews the lease, and raises Tripped after a trip."""
        self._stand, self._supervisor, self._logbook, self._attend = stand, supervisor, logbook, attend

    def set(self, name: str, value: float) -> None:
        if name in self._stand.loops:
            return self._set_loop(self._stand.loops[name], value)
        supervisor, state = self._supervisor, self._stand.hardware.outputs[name]
        spec = state.spec
        in_a_trip = value == spec.safe and supervisor.trip is not None
        attend = supervisor.renew_lease if in_a_trip else self._attend
        attend()
        _check(spec.range, name, value)
        stopping = spec.is_harmless(value) or (spec.moves and value == 0)
        if not stopping:
            supervisor.check()
            attend()
        if spec.role != "hold" and value not in (spec.rest, spec.safe):
            self._require_tares()
        letting_go = spec.role == "hold" and value == spec.safe and state.on
        doubt = why_not_at_rest(self._stand) if letting_go else None
        reflexes = self._admit(name, value, doubt, harmless=spec.is_harmless(value), even_in_a_stop=in_a_trip)
        overtaken = []

        def allowed() -> bool:
            overtaken.append(supervisor.reflexes != reflexes and value != spec.safe)
            return in_a_trip or not (overtaken[-1] or supervisor.is_stopping())

        text = self._note(spec.range, name, value)
        try:
            state.set(value, allowed, urgent=stopping)
        except DeviceError as error:
            supervisor.latch(f"Setting {text} failed. {error}")
            attend = self._attend
        attend()
        if any(overtaken):  # The guard has acted meanwhile, and may now refuse it.
            self.set(name, value)

    def command(self, name: str) -> None:
        """Sends a named command only once, since it may not bear repeating. A failure trips the stand."""
        stand, supervisor = self._stand, self._supervisor
        self._attend()
        instrument, command = stand.wiring.commands.get(name, ("", ""))
        if not isinstance(device := stand.hardware.instruments.get(instrument), Commanded):
            raise Refused(f"The stand has no command {name}.")
        supervisor.check()
        self._attend()

        def send() -> None:
            with stand.hardware.identities[instrument].checked(set_up=False):
                if not supervisor.is_stopping():
                    device.command(command)

        self._logbook.recorder.event(
            "instrument_command", f"{name} is sent.", instrument=instrument, command=command
        )
        try:
            stand.hardware.bus_of(instrument).command(send)
        except DeviceError as error:
            supervisor.latch(f"Sending {name} failed. {error}")
        self._attend()

    def _set_loop(self, loop: Loop, value: float) -> None:
        if not value and self._supervisor.trip:  # The stop has let go of it already.
            return self._supervisor.renew_lease()
        self._attend()
        _check(loop.spec.range, loop.name, value)
        if value:
            self._supervisor.check()
            self._attend()
            self._require_tares()
        self._admit(loop.name, value, None, harmless=not value, even_in_a_stop=False)
        self._note(loop.spec.range, loop.name, value)
        with self._stand.lock:
            if not self._supervisor.is_stopping():
                loop.set(value)
                self._stand.assume(loop.name, value)
        self._attend()

    def _note(self, limits: Range, name: str, value: float) -> str:
        text = f"{name} = {limits.show(value)}"
        self._logbook.recorder.event("command", text, output=name, value=value)
        return text

    def _require_tares(self) -> None:
        for channel in (each for each in self._stand.channels.values() if each.needs_tare):
            raise Refused(f"{channel.name} lost its tare in a restart. Unload it, and tare it again.")

    def _admit(
        self, name: str, value: float, doubt: str | None, *, harmless: bool, even_in_a_stop: bool
    ) -> int:
        """Refuses the set point, or tells the guard of it. Returns the count of reflexes at that moment."""
        supervisor, clock = self._supervisor, self._stand.clock

        def admit(guard: MachineGuard) -> str | int:
            if refusal := guard.refusal(name, value, clock.now()):
                return refusal
            if doubt:
                return f"{name} must hold until everything is at rest, and {doubt}."
            if even_in_a_stop or not supervisor.is_stopping():
                guard.command(name, clock.now(), value)
            return supervisor.reflexes

        answer: str | int | None = None
        if isinstance(answer := self._stand.guard.ask(admit, answer), int):
            return answer
        if harmless and answer is None:
            return supervisor.reflexes
        if not even_in_a_stop:
            self._attend()
        raise Refused(answer or _GUARD_FAILED)


def _check(limits: Range, name: str, value: float) -> None:
    try:
        limits.check(name, value)
    except ValueError as error:
        raise Refused(str(error)) from None
