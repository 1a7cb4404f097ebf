"""One output: setting it, and watching its device."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress

from drivers.base.instrument import Reading
from drivers.base.settable import Settable
from drivers.clock import Clock, Signal
from drivers.errors import BadReply, DeviceError, NoReply, PortError, Rejected, Unidentified
from rig.controller.hardware.bus import Bus, Command
from rig.controller.hardware.identity import Identity
from rig.controller.wiring import OutputSpec

WATCH_PERIOD = 0.2
TRIES = 3
"""A set point is sent up to this many times before it fails. Sending one twice does no harm."""
OUT_OF_REACH = 1.5  # s


class OutputState:
    def __init__(
        self, name: str, spec: OutputSpec, device: Settable, identity: Identity, bus: Bus, clock: Clock
    ) -> None:
        self.name, self.spec, self.identity, self.label = name, spec, identity, device.label
        self.active = False
        """It is True until the output is seen back at its safe value. A feed that retracts counts as safe."""
        self.on = False
        """This is what the device last reported. An output that is no drive is also on once it is set."""
        self.commanded = spec.rest
        self.active_until = -math.inf
        """This is the last time that the output may have been active, as it may before its first reading."""
        self.ran_at = -math.inf
        """This is a time at which the drive was seen to run, before it began to run down."""
        self.driven_since = math.inf
        """This is when the output last left its safe value by a command."""
        self.unheard_at = -math.inf
        """This is when the drive last failed to answer while no tachometer was trusted to show a start."""
        self.known_safe = False
        """It is True if the right device was last seen at its safe value, and was not set otherwise since."""
        self.stop_timeout = max(spec.stop_timeout, min(spec.stop_timeout, 2.0) * clock.speed)
        """In a fast simulation, the host still gets two real seconds."""
        self.last_good = 0.0
        self.problem: str | None = None
        self.alarm: str | None = None
        self.on_remark: Callable[[str], None] = lambda text: None
        self._warning = 0.0
        self.is_starting = True
        """It is True during the start. Meanwhile a latched link fault causes no trip, and no warning is
        reported."""
        self.latched: str | None = None
        """This names the cause of an alarm that a start or a reset may clear."""
        self.in_loop = False
        """It is True while a control loop drives it."""
        self.gauge_doubt: str | None = None
        """This says why a screw must not be backed off by its gauge."""
        self.on_command: Callable[[float], None] = lambda value: None
        self._device, self._bus, self._clock = device, bus, clock
        self._taken = False
        """It is True once the device has read back the latest set point."""
        self._off_since = math.inf
        self._followed = math.inf
        """This is the lowest set point that the drive has been seen to follow since its start."""
        self._from_rest = True

    @property
    def is_driven(self) -> bool:
        """Returns whether the output has been told to leave its safe value."""
        return self._drives(self.commanded)

    @property
    def is_being_set(self) -> bool:
        return self.is_driven and not self._taken

    def set(self, value: float, allowed: Callable[[], bool], *, urgent: bool = False) -> None:
        """Sends a set point. The bus's thread asks `allowed` just before, so nothing starts after a trip."""
        write = self._writer(value, allowed)
        for _ in range(TRIES - 1):
            with suppress(NoReply, BadReply, Rejected, PortError):
                return self._bus.command(write, urgent=urgent)
            self._clock.sleep(WATCH_PERIOD * self._clock.speed)
        self._bus.command(write, urgent=urgent)

    def send(self, value: float, finished: Signal, *, urgent: bool) -> Command:
        """Queues a set point for a stop, and does not wait for the bus."""
        return self._bus.submit(self._writer(value, lambda: True), finished, urgent=urgent)

    def look(self, finished: Signal, *, last: bool = False) -> Command:
        """Queues a read for a stop. It also reads a device of uncertain identity, which the caller must allow
        for. The `last` look stops a drive again, since one that runs at 0 Hz reads like one that is off."""

        def work() -> None:
            try:
                self.watch()
            except Unidentified:
                if self.identity.is_another:
                    raise
                self._see(self._device.read(*self.spec.register.watched))
            if last and self.spec.register.motion and not self.commanded:
                self._device.write(self.spec.name, 0.0)

        return self._bus.submit(work, finished)

    def watch(self) -> None:
        """Reads the device's state. This must run on its bus's thread."""
        try:
            with self.identity.checked(set_up=False):
                self.observe(self._read_state())
        except DeviceError as error:
            self.problem = str(error)
            raise

    def _read_state(self) -> Mapping[str, Reading]:
        """The proof of a stop must not depend on set-up writes, so they are sent only if a read fails."""
        device, watched = self._device, self.spec.register.watched
        if device.has_set_up:
            with suppress(Rejected, BadReply):
                return device.read(*watched)
            device.set_up()
        return device.read(*watched)

    def refresh(self) -> None:
        self._bus.command(self.watch)

    def reset_link_fault(self) -> None:
        """Sends a stop and then resets the fault, so that no earlier run command takes effect again."""
        command = getattr(self._device, "command", None)
        fault = getattr(self.spec.register, "link_fault", None)
        assert command is not None and fault is not None
        self.set(self.spec.safe, lambda: True)
        self._bus.command(lambda: command(fault.reset))

    def observe(self, readings: Mapping[str, Reading]) -> None:
        register = self.spec.register
        self._see(readings)
        if not self.problem:
            if self.known_safe and self.active:
                self._notice_start()
            self.known_safe = not self.active
            self._notice_change(readings[register.actual])
        if alarm := readings.get(register.alarm or ""):
            self.latched = register.latched(alarm.value)
            if alarm.value and not (self.latched and self.is_starting):
                self.alarm = f"{self.label} {register.alarm_text(alarm.value)}"
        warning = readings.get(register.warning or "")
        if warning and warning.value != self._warning and not self.is_starting:
            self._warning = warning.value
            if warning.value:
                self.on_remark(
                    f"{self.label} shows warning code {warning.value:g}. Look it up in its manual."
                )

    def danger(self, now: float, grace: float) -> str | None:
        """Returns why the output must trip, or None. `grace`, in seconds, can extend its time-out."""
        if now - self.last_good > max(OUT_OF_REACH, grace) * self._clock.speed and not self.identity.doubt:
            return f"{self.name} is out of reach. {self.problem or 'Its bus is too busy.'}"
        if self.spec.moves and self.active and now - self._off_since > self.stop_timeout:
            return f"{self.name} should be zero, but {self.label} is still running."
        return self.alarm

    def _see(self, readings: Mapping[str, Reading]) -> None:
        actual = readings[self.spec.register.actual]
        self.problem = f"{self.label} reports {actual.fault}." if actual.fault else None
        if actual.fault:
            return
        was_active, self.last_good, self.on = self.active, actual.time, self._shows_on(actual)
        if was_active or self.on or self.active_until == -math.inf:
            self.active_until = actual.time
        if self.on and (self.is_driven or not was_active):
            self.ran_at = actual.time
        self.active = self.is_driven or self.on
        if not self.active:
            self._off_since = math.inf
        elif not self.is_driven:  # It runs, although it was not told to.
            self._off_since = min(self._off_since, actual.time)

    def _shows_on(self, actual: Reading) -> bool:
        spec, register = self.spec, self.spec.register
        if spec.retract:  # A drive's speed has no sign.
            return (-actual.value if register.motion and self.commanded < 0 else actual.value) > 0
        safe = spec.on_the_wire(spec.safe)
        if register.switch or not safe:
            return register.is_off(actual.value) == bool(safe)
        return not self._agrees(actual, abs(safe) if register.motion else safe)

    def _agrees(self, actual: Reading, number: float) -> bool:
        allowed = max(0.501 * actual.resolution, self.spec.register.tolerance)
        return math.isclose(actual.value, number, rel_tol=1e-6, abs_tol=allowed)

    def _notice_start(self) -> None:
        """Raises the alarm if something moves unasked. Other outputs may be set at a panel on purpose."""
        if self.spec.moves and not self.spec.retract:
            self.alarm = f"{self.label} has started without being told to. Find out why before the next run."
        else:
            self.on_remark(f"{self.name} has left its safe value, although triborig did not set it.")

    def _notice_change(self, actual: Reading) -> None:
        spec, register = self.spec, self.spec.register
        if register.motion:
            if self.commanded:
                self._notice_stop(turning=actual.value != 0)
        elif self.is_driven and self._taken:
            wanted = spec.on_the_wire(self.commanded)
            if register.switch:
                lost = bool(wanted) and not actual.value
            elif spec.role in ("heat", "other"):
                lost = not self._agrees(actual, wanted) and abs(actual.value - wanted) > register.step
            else:  # A set point at the foot of a ramp may round to zero.
                lost = not self.on and abs(wanted - spec.on_the_wire(spec.rest)) >= register.step
            if lost:
                self.alarm = f"{self.label} has lost its set point, as after a restart. Check its power."

    def _writer(self, value: float, allowed: Callable[[], bool]) -> Callable[[], None]:
        # A change of speed carries no run command, which would undo a stop at the drive's keypad.
        starting, motion = value * self.commanded <= 0, self.spec.register.motion
        again = not starting and bool(motion and motion.start_again)
        name, number = self.spec.name, self.spec.on_the_wire(value)

        def may_start() -> bool:
            return (starting or (again and not self.alarm)) and allowed()

        def send() -> None:
            if allowed():
                self._note(value, starting)
                self._device.write(name, number, may_start)
                self._taken = True

        def send_if_ours() -> None:
            with self.identity.checked(set_up=False):
                if allowed():  # The set-up takes time, so `send` asks again.
                    self._device.set_up_for(name, number)
                if again:  # It may just have been stopped by something else.
                    self.observe(self._read_state())
                send()

        return send if self.spec.is_harmless(value) else send_if_ours

    def _drives(self, value: float) -> bool:
        return value > 0 if self.spec.retract else value != self.spec.safe

    def _note(self, value: float, starting: bool) -> None:
        if starting:
            self._followed, self._from_rest = math.inf, not self.on
        if self._drives(value) and not self.is_driven:
            self.driven_since = self._clock.now()
        self.commanded, self._taken = value, False
        self.on_command(value)
        if self._drives(value):
            self.active, self.known_safe, self._off_since = True, False, math.inf
            self.on |= not self.spec.register.motion
        else:
            self._off_since = min(self._off_since, self._clock.now())

    def _notice_stop(self, turning: bool) -> None:
        """Detects an unasked stop. A drive also shows zero as it reverses, and below its least frequency."""
        wanted = abs(self.commanded)
        if turning and self._from_rest:
            self._followed = min(self._followed, wanted)
        elif not turning:
            self._from_rest = True
            if wanted >= self._followed:
                self.alarm = (
                    f"{self.label} has stopped by itself or at its keypad. Find out why before the next run."
                )
