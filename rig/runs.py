"""One run, from a checked plan to its log, ending safely whichever way it ends."""

import json
import platform
from collections.abc import Mapping
from datetime import datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Protocol

from analysis.errors import InputError
from analysis.journal import journal_path
from analysis.logwriter import check_free, check_space
from analysis.recovery import warning_for
from analysis.runlog import Status
from drivers.errors import DeviceError
from protocols.bench import Bench
from protocols.interface import Aborted, Display, Failed, Notice, Operator, Refused, Stand, Tripped
from protocols.plan import Plan
from rig.controller.core import Outcome
from rig.controller.recorder import RunHeader
from rig.controller.safe import Tell
from rig.signals import AbortOnSignal
from rig.stand.file import StandFile

_LIBRARIES = ("triborig", "pymodbus", "pyserial", "h5py")


class Controls(Stand, Protocol):
    """The controller, in this process or in its own."""

    def start(self, header: RunHeader | None, tell: Tell) -> None: ...

    def tripped(self) -> str | None: ...

    def finish(self, status: Status, reason: str | None = None) -> Outcome: ...


def fresh_name(folder: Path, stem: str) -> Path:
    stamp = f"{stem}-{datetime.now():%Y%m%d-%H%M%S}"
    names = (folder / f"{stamp}{f'-{number}' if number > 1 else ''}.h5" for number in count(1))
    return next(name for name in names if not name.exists() and not journal_path(name).exists())


def check_new_log(log: Path) -> None:
    if warning := warning_for(log):
        raise InputError(f"{warning}. Then choose another --out, or see `triborig resume`.")
    check_free(log)


def describe_run(log: Path, stand: StandFile, plan: Plan, notes: Mapping[str, str]) -> RunHeader:
    """`notes` are the operator's name, the specimen and the like."""
    versions = [f"{name} {version(name)}" for name in _LIBRARIES]
    provenance = {
        "stand": stand.text,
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
    """For a protocol's own time, and as much again, up to ten minutes, for the operator's."""
    rate = sum(1 / channel.period for channel in stand.wiring.channels.values())
    return rate * (seconds + min(seconds, 600.0))


def check_room(log: Path, stand: StandFile, plan: Plan) -> None:
    check_space(log, samples_in(stand, plan.seconds))


def status_after(error: BaseException) -> Status:
    return "tripped" if isinstance(error, Tripped) else "aborted" if isinstance(error, Aborted) else "failed"


def teller(display: Display, operator: Operator) -> Tell:
    def tell(notice: Notice) -> None:
        display.notice(notice.text)
        operator.heed(notice)

    return tell


def run_plan(
    controls: Controls, header: RunHeader | None, plan: Plan, operator: Operator, display: Display
) -> Outcome:
    """Raises only for what is no outcome of a run: a stand that does not start, or a bug."""
    status: Status = "failed"
    reason = failure = None
    with AbortOnSignal() as signals:
        try:
            try:
                controls.start(header, teller(display, operator))
                plan.run(bench := Bench(controls, plan.facts, operator, display))
                failure = plan.verdict(bench)
                status = "failed" if failure else "completed"
            finally:
                signals.disarm()
        except (Tripped, Aborted, Refused, Failed) as error:
            status, reason = status_after(error), str(error)
        except BaseException as error:
            bug = f"The program that drove the stand failed: {error!r}"
            outcome = controls.finish(status, str(error) if isinstance(error, DeviceError) else bug)
            if not outcome.alarms:
                raise
            return outcome
        if reason:
            display.cut_short(reason, status == "tripped")
        return controls.finish(status, reason or failure)
