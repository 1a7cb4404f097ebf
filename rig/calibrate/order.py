"""What is to be calibrated, and against what."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from analysis.calibration.file import DRAG, REFERENCE_U, moment
from analysis.documents.schema import between
from analysis.errors import InputError, nearest
from analysis.quantities import units
from analysis.quantities.lists import split_list
from analysis.quantities.units import Conversion, Kind
from rig.stand.file import StandFile

_ACCELERATION = Kind("an acceleration", "m/s^2", "m/s^2")
_ON_EARTH = between(9.7, 9.9, "9.7 to 9.9 m/s^2")
_DWELL = between(0.5, 600, "0.5 to 600 s")
_SPEED_SHARES = (0.2, 0.35, 0.5)
_LOAD_SHARES = (0.15, 0.3, 0.45, 0.6, 0.75)
_HUB_WEIGHTS = "20 kg; 40 kg; 60 kg; 80 kg; 100 kg"


class Reference(NamedTuple):
    value: float
    written: str


@dataclass(frozen=True)
class Order:
    channel: str
    """This is a channel's name or `DRAG`. It is empty for a table that is only fitted."""
    degree: int | None = None
    reference_u: float = 0.0
    gravity: float = units.STANDARD_GRAVITY
    dwell: float = 3.0
    note: str = ""
    measured: datetime | None = None
    """This is the date of points that were measured earlier."""

    @classmethod
    def typed(
        cls,
        channel: str,
        degree: int | None = None,
        reference_u: str | None = None,
        gravity: str | None = None,
        dwell: str | None = None,
        note: str = "",
        measured: str | None = None,
    ) -> "Order":
        numbers = {}
        for name, written, kind, allowed in (
            ("reference_u", reference_u, units.FRACTION, REFERENCE_U),
            ("gravity", gravity, _ACCELERATION, _ON_EARTH),
            ("dwell", dwell, units.TIME, _DWELL),
        ):
            if written:
                with option(name.replace("_", "-"), written):
                    number, unit = units.split(written)
                    if kind == units.FRACTION and number and not unit:
                        raise ValueError(f'a share needs its unit, as in "{number:g} %".')
                    numbers[name] = allowed.check(written, kind).value
        with option("measured", measured):
            date = moment(measured) if measured else None
        return cls(channel, degree, note=note.encode(errors="replace").decode(), measured=date, **numbers)

    def conversion(self, unit: str, kind: Kind) -> Conversion:
        """Returns the conversion to SI. Where a force is wanted, a mass is converted to its weight."""
        if kind == units.FORCE and units.kind_of(unit) == units.MASS:
            return Conversion(units.conversion(unit, units.MASS).factor * self.gravity)
        return units.conversion(unit, kind)

    def kind(self, stand: StandFile | None, unit: str) -> Kind:
        """Returns the kind that the channel measures. If the machine description lacks it, `unit` decides."""
        if self.channel == DRAG:
            return units.FORCE
        if stand and self.channel in stand.machine.channels:
            return stand.machine.channels[self.channel].kind
        kind = units.kind_of(unit)
        weighs = stand and stand.wiring.channels[self.channel].range.kind == units.MASS
        return units.FORCE if kind == units.MASS and not weighs else kind

    def references(self, stand: StandFile, typed: str) -> tuple[Kind, list[Reference]]:
        """Parses a list like "10 kg; 20 kg" into references, smallest first and without repeats."""
        with option("at", typed):
            parts = split_list(typed)
        if not parts:
            raise InputError(f'--at: list what you have for {self.channel}, like "10 kg; 20 kg; 50 kg".')
        kind, found = None, {}
        for part in parts:
            with option("at", part):
                number, unit = units.split(part, "10 kg")
                if not unit:
                    raise ValueError("this needs its unit.")
                kind = kind or self.kind(stand, unit)
                found[float(f"{self.conversion(unit, kind)(number):.12g}")] = part
        assert kind is not None
        return kind, [Reference(value, found[value]) for value in sorted(found, key=abs)]


@contextmanager
def option(name: str, written: object) -> Iterator[None]:
    """Turns a ValueError into an InputError that names the option."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f'--{name} "{written}": {error}') from None


def subjects(stand: StandFile) -> list[str]:
    """Returns the names of all that can be calibrated on this stand."""
    return [*stand.wiring.channels, *stand.machine.calibrate.extra]


def check_subject(stand: StandFile, channel: str) -> None:
    if channel not in (known := subjects(stand)):
        raise InputError(f"{stand.source}: has no channel {channel}. {nearest(channel, known)}")


def usual_references(stand: StandFile, channel: str) -> str:
    """Suggests speeds within the stand's limits. It suggests weights only for a simulated stand."""
    if channel == DRAG:
        return _HUB_WEIGHTS if stand.simulator else ""
    range_ = stand.wiring.channels[channel].range
    if channel not in stand.machine.channels:
        return ""
    if range_.kind == units.ROTATION:
        drive = stand.wiring.outputs.get("spindle_speed")
        top = min(range_.high, drive.range.high if drive else range_.high)
        return "; ".join(
            units.ROTATION.show(share * top, 2 if top < 200 * units.RPM else 3) for share in _SPEED_SHARES
        )
    if range_.kind == units.FORCE and stand.simulator:
        return "; ".join(f"{share * range_.high / 10:g} kg" for share in _LOAD_SHARES)
    return ""
