"""Drivers that other packages register, made to look like any other instrument."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import EntryPoint, entry_points

from drivers.base.declared import BaseProfile, Motion, SetPoint, Switch, Value
from drivers.base.instrument import Reading
from drivers.base.settable import Settable
from drivers.driver import Driver, InstrumentFault, Output
from drivers.errors import BadReply, DeviceError
from drivers.transport.backlog import PendingReplies, Query
from drivers.transport.line import Line, echo_fault

GROUP = "triborig.drivers"


class PluginProfile(BaseProfile):
    target: str
    """This names the class, as `package.module:Class`. The controller's process loads it for itself."""
    value: dict[str, Value]
    output: dict[str, SetPoint]


def plugin_names() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def plugin_profile(name: str) -> PluginProfile:
    """Makes the profile of a registered driver. Raises ValueError if the driver cannot be used."""
    points = {point.value: point for point in entry_points(group=GROUP, name=name)}
    if len(points) > 1:
        raise ValueError(f"both {' and '.join(sorted(points))} are registered as this. Uninstall one.")
    ((target, point),) = points.items()
    origin = f"{target}, from {point.dist.name} {point.dist.version}" if point.dist else target
    try:
        driver = _load(target)
        driver()
        values = {value: Value(unit=unit) for value, unit in driver.values.items()}
        outputs = {key: _set_point(key, output, values) for key, output in driver.outputs.items()}
        return PluginProfile(
            description=f"Python driver {origin}",
            target=target,
            value=values,
            output=outputs,
            unique_identity=driver.unique_identity,
        )
    except Exception as error:  # It is someone else's code.
        reason = " ".join(str(error).split())
        raise ValueError(
            f"the driver {origin}, cannot be used ({type(error).__name__}: {reason}). Mend or reinstall it."
        ) from None


def _load(target: str) -> type[Driver]:
    driver = EntryPoint("", target, GROUP).load()
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise TypeError("it is no subclass of drivers.Driver")
    return driver


def _set_point(name: str, output: Output, values: dict[str, Value]) -> SetPoint:
    motion = switch = None
    if output.kind != "plain" and output.actual is None:
        raise ValueError(f"the output {name} needs `actual`")
    for used in (output.read_back, output.actual, output.alarm):
        if used is not None and used not in values:
            raise ValueError(f"the output {name} names {used}, which is not among `values`")
    actual = output.actual or ""
    if output.kind == "supply":
        switch = Switch(on="on", off="off", actual=actual)
    elif output.kind in ("drive", "reversing drive"):
        reverse = None if output.kind == "drive" else "reverse"
        motion = Motion(forward="forward", reverse=reverse, stop="stop", actual=actual)
    elif output.kind != "plain":
        raise ValueError(f"the output {name} has the unknown kind {output.kind!r}")
    return SetPoint(
        unit=output.unit,
        read_back=output.read_back,
        tolerance=output.tolerance,
        alarm=output.alarm,
        motion=motion,
        switch=switch,
    )


class PluginInstrument(Settable):
    def __init__(self, label: str, profile: PluginProfile, line: Line, address: int) -> None:
        super().__init__(label, line, profile.output)
        self._profile, self._address = profile, address
        self._made: Driver | None = None
        self._writing = False
        self._backlog = PendingReplies(line)

    def read(self, *names: str) -> dict[str, Reading]:
        with self._named_errors():
            return {name: self._read(name) for name in names}

    def identify(self) -> str | None:
        with self._named_errors(), self._driver() as driver:
            return driver.identify()

    def ask(self, request: bytes, until: bytes | None, length: int | None) -> bytes:
        def replies(data: bytes) -> list[bytes]:
            if until is not None:
                if until in data and data.startswith(request):
                    raise echo_fault()
                return data.split(until)[:-1]
            size = length or 1
            return [data[start : start + size] for start in range(0, len(data) - size + 1, size)]

        return self._backlog.ask(Query(request, self._silence(), replies), bytes, writes=self._writing)

    def send(self, request: bytes) -> None:
        self._line.send(request, self._silence())

    def _silence(self) -> float:
        return max(self._made.silence if self._made else 0.0, 3.5 * self._line.settings.character_time)

    def _forget(self) -> None:
        self._made = None

    def _read(self, name: str) -> Reading:
        line, unit = self._line, self._profile.value[name].unit
        with self._driver() as driver:
            try:
                number, asked = math.nan, line.tally.requests
                number = float(driver.read(name))
                fault = None if math.isfinite(number) else "a value that is not a number"
            except InstrumentFault as error:
                fault = str(error) or "a fault"
        if line.tally.requests == asked:
            raise BadReply(f"was not asked for {name} by its driver, so the number is no reading. Mend it.")
        return Reading(line.answered_at, number, unit, fault=fault, duration=line.duration)

    def _send_set_point(self, name: str, value: float) -> float:
        with self._driver(writing=True) as driver:
            driver.write(name, value)
        return value

    def _send_command(self, name: str, command: str) -> None:
        with self._driver(writing=True) as driver:
            driver.command(name, command)

    @contextmanager
    def _driver(self, *, writing: bool = False) -> Iterator[Driver]:
        """Yields the driver. Whatever it raises is a failure of this instrument, not of the controller."""
        self._writing = writing
        try:
            if self._made is None:
                self._made = _load(self._profile.target)()
                self._made.address, self._made._link = self._address, self
            yield self._made
        except DeviceError:
            raise
        except Exception as error:
            raise BadReply(f"made its driver fail with {error!r}. Check its replies with --trace.") from None
