"""The checks that need no instrument: whether the stand file is whole, and its calibrations current."""

import shlex
from collections.abc import Iterator
from datetime import datetime

from analysis.calibration.file import Calibration, moment
from analysis.documents.schema import parse_toml
from analysis.errors import InputError
from analysis.quantities import units
from rig.doctor.findings import Finding
from rig.stand.file import StandFile, Uncalibrated

_DAY = 86400.0
_UNKNOWN_FATE = "Its profile does not say what happens. Assume that its outputs STAY as they are."
_WIRED_GUARD = "Test that by pulling its cable. What stays on needs a wired switch or thermostat."
_TEMPLATE = "`triborig init DIR` writes a whole stand file to copy from."


def check_files(stand: StandFile, now: datetime, max_age: float) -> Iterator[Finding]:
    """Checks the stand file and its calibrations. `max_age` is in days."""
    for name, spec in stand.wiring.used_instruments.items():
        if caution := spec.profile.caution:
            yield Finding.of_error("file", name, "warning", InputError(caution))
        if any(output.instrument == name for output in stand.wiring.outputs.values()):
            fate = spec.profile.if_the_computer_dies or _UNKNOWN_FATE
            yield Finding("unattended", name, "note", f"If the computer dies: {fate}", _WIRED_GUARD)
    if stand.calibration_fault:
        yield Finding.of_error("calibration", "stand file", "fault", InputError(stand.calibration_fault))
        return
    raw = [name for name, spec in stand.wiring.channels.items() if spec.is_raw]
    try:
        stand.facts()
        yield Finding("file", "stand file", "ok", "It has all that a run needs.")
    except Uncalibrated:
        pass  # Each such channel has its own finding.
    except InputError as error:
        yield Finding.of_error("file", "stand file", "warning", error, _TEMPLATE)
    measured = stand.measured()
    for name in dict.fromkeys([*stand.wiring.channels, *measured]):
        cure = f"triborig calibrate {name} --stand {shlex.quote(stand.source)}"
        role = stand.machine.channels.get(name)
        if name in measured:
            yield _moved(name, measured[name], stand, cure) or _age(
                name, measured[name].measured, now, max_age, cure
            )
        elif name in raw:
            yield Finding("calibration", name, "fault", "It is a raw reading, and has none.", cure)
        elif role and role.kind == units.FORCE:
            text = "It has none on file, so the instrument's own scale is trusted."
            yield Finding("calibration", name, "note", text, cure)
    yield from _force_curve(stand, now, max_age)


def _moved(name: str, calibration: Calibration, stand: StandFile, cure: str) -> Finding | None:
    source = stand.document.get("channel", {}).get(name, {}).get("from", "")
    if calibration.source in ("", source):
        return None
    text = f"It was made for {calibration.source}, and the channel now reads {source}."
    return Finding("calibration", name, "warning", text, cure)


def _age(name: str, measured: datetime, now: datetime, max_age: float, cure: str) -> Finding:
    age = (now - measured).total_seconds()
    figures, text = {"age": age}, f"It is from {measured:%Y-%m-%d}, {max(age, 0) // _DAY:.0f} days ago."
    if age < -_DAY:
        text, cure = f"It is dated {measured:%Y-%m-%d}, in the future.", "Set this computer's clock."
    elif age > max_age * _DAY:
        text += f" That is more than {max_age:g}."
    else:
        return Finding("calibration", name, "ok", text, None, figures)
    return Finding("calibration", name, "warning", text, cure, figures)


def _force_curve(stand: StandFile, now: datetime, max_age: float) -> Iterator[Finding]:
    try:
        text = stand.calibrations()[stand.document["magnet"]["calibration"]]
        measured = moment(parse_toml(text, stand.source).get("measured"))
    except (KeyError, ValueError):  # There is none, it has no date, or the file's check has reported it.
        return
    cure = f"triborig run force-curve --stand {shlex.quote(stand.source)}"
    yield _age("force_curve", measured, now, max_age, cure)
