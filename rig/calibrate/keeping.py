"""What is left on disk: a calibration that the stand file names or, failing that, the points."""

from dataclasses import replace
from pathlib import Path

from analysis.calibration.file import DRAG, reading_name
from analysis.errors import InputError
from rig.calibrate.result import Evidence, Verdict
from rig.stand.calibrations import naming, point_to, table_of, write_dated
from rig.stand.file import StandFile, parse_stand

_UNWRITTEN = "the new calibration"


def keep(verdict: Verdict, stand: StandFile | None, file: Path | None, folder: Path) -> Path:
    """Writes the calibration into `folder`, and names it in the stand's `file`, if there is one. It writes
    nothing that would make the stand fail to load."""
    channel = verdict.order.channel
    comments = [
        f"A {'SIMULATED ' * verdict.evidence.simulated}calibration: {verdict.formula()}.",
        *verdict.figures(),
    ]
    text, table = verdict.calibration(stand).text(comments), table_of(channel)
    if stand:
        _try_out(stand, channel, text)
    try:
        path = write_dated(folder, channel, text)
    except OSError as error:
        raise InputError(f"{folder}: the calibration cannot be written there ({error.strerror}).") from None
    try:
        if file:
            point_to(file, table, path.name)
    except (OSError, LookupError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it was edited meanwhile"
        raise InputError(
            f"{file}: cannot be changed ({reason}), so it does not use {path} yet. "
            f'Add calibration = "{path.name}" under [{".".join(table)}].'
        ) from None
    return path


def with_calibration(stand: StandFile, channel: str, name: str, text: str) -> StandFile:
    """Returns the stand as it would be with this calibration file. Nothing is written."""
    named, texts = naming(stand.text, table_of(channel), name), {**stand.files.texts, name: text}
    changed = parse_stand(named, stand.source, stand.folder, wiring_only=True, texts=texts)
    return replace(changed, wiring=replace(changed.wiring, trace=stand.wiring.trace))


def _try_out(stand: StandFile, channel: str, text: str) -> None:
    tried = with_calibration(stand, channel, _UNWRITTEN, text)
    # A fault in another channel's calibration is no reason to refuse this one.
    if tried.calibration_fault and (_UNWRITTEN in tried.calibration_fault or not stand.calibration_fault):
        raise InputError(tried.calibration_fault)


def rescue(channel: str, evidence: Evidence, folder: Path) -> str:
    """Saves the points as a table when they gave no calibration. Returns a message for the operator."""
    if not (evidence.points and evidence.kind and evidence.reading_unit):
        return ""
    rows = "".join(f"{point.reference!r},{point.reading!r}\n" for point in evidence.points)
    try:
        path = write_dated(folder, f"{channel}-points", f"reference,reading\n{rows}", ".csv")
    except OSError:
        return f"The points so far, as reference,reading:\n{rows}"
    unit = "N" if channel == DRAG else reading_name(evidence.reading_unit)
    return (
        f"The points are in {path}. To use them, once they are right, give calibrate: "
        f"--table {path} --x-unit {evidence.kind.si} --y-unit {unit}"
    )
