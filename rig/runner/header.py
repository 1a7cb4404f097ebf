"""What comes before a run: its log's name and room, and the header that says what was run."""

import json
import platform
from collections.abc import Mapping
from datetime import datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path

from analysis.errors import InputError
from analysis.runs.journal import journal_path
from analysis.runs.logwriter import check_free, check_space
from analysis.runs.recovery import warning_for
from protocols.planning.plan import Plan
from rig.controller.recording.recorder import RunHeader
from rig.controller.recording.summariser import summary_names
from rig.stand.file import StandFile

_LIBRARIES = ("triborig", "pymodbus", "pyserial", "h5py")

_SLOW_CYCLES, _FAST_CYCLES = 1.0, 10.0
"""For the disk, raw cycles are taken to come at the first of these rates, and summaries at the second."""


def fresh_name(folder: Path, stem: str) -> Path:
    stamp = f"{stem}-{datetime.now():%Y%m%d-%H%M%S}"
    names = (folder / f"{stamp}{f'-{number}' if number > 1 else ''}.h5" for number in count(1))
    return next(name for name in names if not name.exists() and not journal_path(name).exists())


def check_new_log(log: Path) -> None:
    if warning := warning_for(log):
        raise InputError(f"{warning}. Then choose another --out, or see `triborig resume`.")
    check_free(log)


def describe_run(log: Path, stand: StandFile, plan: Plan, notes: Mapping[str, str]) -> RunHeader:
    """Builds the log's header. `notes` are the operator's name, the specimen and the like."""
    versions = [f"{name} {version(name)}" for name in _LIBRARIES]
    provenance = {
        "stand": stand.text,
        "machine": stand.machine.text,
        "protocol": plan.source.text,
        "protocol_name": plan.source.stem,
        "protocol_language": "python" if plan.source.is_python else "toml",
        "parameters": json.dumps(plan.parameters, ensure_ascii=False, default=str) if plan.parameters else "",
        "profiles": json.dumps(stand.profiles, ensure_ascii=False),
        "calibrations": json.dumps(stand.calibrations(), ensure_ascii=False),
        "versions": ", ".join([*versions, f"Python {platform.python_version()}"]),
        **notes,
    }
    if stand.simulated and not stand.is_wholly_simulated:
        provenance["emulated"] = ", ".join(stand.emulated)
    return RunHeader(log, stand.rig, stand.simulated, provenance)


def samples_in(stand: StandFile, seconds: float) -> float:
    """Returns the samples in `seconds`, plus as much time again (10 min at most) for the operator."""
    channels = stand.wiring.channels
    rate = sum(1 / channel.period for channel in channels.values())
    rate += sum(
        1 / max(channels[s.trigger].period, s.signal.least_period) for s in stand.wiring.signals.values()
    )
    spare = min(seconds, 600.0)
    if (plan := stand.wiring.thinning) is None:
        return rate * (seconds + spare)
    thinned = sum(1 / channels[name].period for name in plan.channels)
    kept = min((plan.raw_cycles + 2) / _SLOW_CYCLES / plan.raw_every, 1.0)
    summed = len(summary_names(plan)) * 2 * _FAST_CYCLES
    return (rate - (1 - kept) * thinned + summed) * seconds + rate * spare


def check_room(log: Path, stand: StandFile, plan: Plan) -> None:
    check_space(log, samples_in(stand, plan.seconds))
