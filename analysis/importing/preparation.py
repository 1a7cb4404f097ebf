"""What an imported run needs before each analysis: the constants that its file left out, and its windows."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analysis.documents.schema import POSITIVE
from analysis.errors import InputError
from analysis.importing import vocabulary as known
from analysis.importing.camwindows import with_cam_windows
from analysis.importing.record import ImportRecord
from analysis.quantities import units
from analysis.quantities.units import Kind
from analysis.runs.runlog import Channel, Floats, Run
from analysis.tables.roles import Role

_CONSTANTS = {
    "friction": (known.NORMAL_FORCE, known.SLIDING_SPEED, known.SPINDLE_SPEED),
    "cam": (known.NORMAL_FORCE, known.SPINDLE_SPEED),
    "drive": (known.SPINDLE_SPEED, known.COIL_CURRENT),
}
_NEEDED = {"cam": (known.NORMAL_FORCE, known.TAPE_TENSION), "drive": known.MEASURED["drive"]}
_SLOWEST = 5.0  # s


class Lacking(InputError):
    """The table has no column for a quantity that the result needs."""


def prepared(run: Run, overrides: Mapping[str, object]) -> tuple[Run, dict[str, object]]:
    """Returns the run ready for analysis, and the overrides that are left for its rig's analysis."""
    if not run.channels:
        raise lacking(run, known.MEASURED[run.rig][1].name)
    told = ImportRecord.of(run)
    rest = {**told.overrides, **overrides}
    names = ("rate", *(role.name for role in _CONSTANTS[run.rig]))
    constants = {name: rest.pop(name) for name in names if name in rest}
    options = {**told.options, **({"constants": constants} if constants else {})}
    run = _with_time(replace(run, options=options, notes=told.notes), told.timed, constants.get("rate"))
    for role in _CONSTANTS[run.rig]:
        if role.name in constants:
            run = _with_constant(run, role, constants[role.name])
    for role in _NEEDED.get(run.rig, ()):
        if role.name not in run.channels:
            raise lacking(run, role.name)
    if run.rig == "drive" and run.duration - _times(run)[0] > _SLOWEST * len(_times(run)):
        raise InputError(
            f"{run.source}: its rows are over {_SLOWEST:g} s apart, too far for a grinding cycle. If its "
            "times are not in seconds, give --unit time=ms, say."
        )
    return with_cam_windows(run) if run.rig == "cam" else run, rest


def _times(run: Run) -> Floats:
    return np.asarray(max((channel.time for channel in run.channels.values()), key=len)[:], float)


def _with_time(run: Run, timed: bool, written: object) -> Run:
    if written is None:
        if not timed and run.rig == "drive":
            raise InputError(f'{run.source}: has no times. Give --column time=NAME, or --set rate="50 Hz".')
        note = 'There is no column of times, so rows are counted. For seconds, --set rate="10 Hz".'
        return run if timed else replace(run, notes=[*run.notes, note])
    if timed:
        raise InputError(f"{run.source}: --set rate: the table has its own times. Leave it out.")
    rate = _constant("rate", written, units.FREQUENCY)
    # A step's ends go between two rows, where rounding cannot move a row across them.
    steps = [replace(s, start=(s.start - 0.5) / rate, end=(math.ceil(s.end) - 0.5) / rate) for s in run.steps]
    channels = {name: replace(channel, time=channel.time[:] / rate) for name, channel in run.channels.items()}
    condensed = run.condensed and run.condensed.placed(slice(None), lambda row: row / rate, 1.0, 1.0)
    return replace(run, channels=channels, steps=steps, condensed=condensed)


def _with_constant(run: Run, role: Role, written: object) -> Run:
    time, kind = _times(run), role.kinds[0]
    value = _constant(role.name, written, kind)
    channel = Channel(time, np.full(len(time), value), np.zeros(len(time), np.uint8), kind.si)
    note = f"Took {role.name} to be {kind.show(value)} throughout."
    return replace(run, channels={**run.channels, role.name: channel}, notes=[*run.notes, note])


def lacking(run: Run, name: str) -> Lacking:
    constant = [role for role in _CONSTANTS[run.rig] if role.name == name]
    examples = {units.FORCE: "50 N", units.ROTATION: "600 rpm", units.CURRENT: "1.2 A"}
    also = f', or give its value, like --set {name}="{examples[constant[0].kinds[0]]}"' if constant else ""
    return Lacking(
        f"{run.source}: has no column that is known as {name}. {ImportRecord.of(run).overview} Name one with "
        f"--column {name}=NAME{also}."
    )


def _constant(name: str, written: object, kind: Kind) -> float:
    try:
        return POSITIVE.check(written, kind).value
    except ValueError as error:
        raise InputError(f"--set {name}={written}: {error}") from None
