"""The calibrations that hold for a log: those that it has copies of, and any that were applied later."""

import json
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from analysis.calibration.file import DRAG, Calibration, named_files, read_calibrations
from analysis.documents.physical import Fetch
from analysis.documents.schema import Document, parse_toml
from analysis.quantities import units
from analysis.quantities.recorded import Recorded
from analysis.results.result import NO_VALUE, Section
from analysis.runs.runlog import Run

LATER = "later_calibrations"
"""This provenance key holds each later file's name and text, by channel. Only a recalibrated run has it."""

_BEYOND = 0.1
"""A force may lie outside a calibration's range by this share of its span without a message."""


class LoggedStand(NamedTuple):
    document: Document
    source: str
    fetch: Fetch


def logged_stand(provenance: Mapping[str, str], log: str) -> LoggedStand:
    """Returns the log's copy of its stand file, with any later calibrations in place of its own."""
    source = f"{log} (its stand file)"
    document = parse_toml(Recorded(provenance.get("stand", "")), source)
    kept = json.loads(provenance.get("calibrations") or "{}")
    texts = {name: (Recorded(text), f"{log} (its {name})") for name, text in kept.items()}
    for channel, (name, text) in json.loads(provenance.get(LATER, "{}")).items():
        tables = document if channel == DRAG else document.setdefault("channel", {})
        tables.setdefault("geometry" if channel == DRAG else channel, {})["calibration"] = name
        texts[name] = text, name

    def fetch(name: str) -> tuple[str, str]:
        if name not in texts:
            raise ValueError("the log does not hold this calibration. Leave it as the run had it.")
        return texts[name]

    return LoggedStand(document, source, fetch)


def calibrations_in(run: Run) -> dict[str, Calibration]:
    return read_calibrations(*logged_stand(run.provenance, run.source))


def calibration_names(provenance: Mapping[str, str], log: str) -> dict[str, str]:
    """Returns the names of the calibration files, by channel."""
    return {
        channel: name for channel, (_, name) in named_files(logged_stand(provenance, log).document).items()
    }


def calibration_messages(run: Run) -> list[str]:
    said = [
        f"Recomputed with the calibration {name} for {channel}."
        for channel, (name, _) in json.loads(run.provenance.get(LATER, "{}")).items()
    ]
    for name, calibration in calibrations_in(run).items():
        if name not in run.channels or calibration.kind == units.ROTATION or not calibration.range:
            continue
        (low, high), show = calibration.range, calibration.kind.show
        margin = _BEYOND * (high - low)
        windows = (run.channels[name].thinned(s.start, s.end).value for s in run.steps if s.kind == "measure")
        levels = [float(np.median(values)) for values in windows if len(values)]
        if outside := [level for level in levels if not low - margin <= level <= high + margin]:
            said.append(
                f"{name} reached {show(max(outside, key=abs), 4)}, and was calibrated from {show(low, 4)} to "
                f"{show(high, 4)} only. Beyond that, its curve is a guess: calibrate over the whole range."
            )
    return said


def calibration_sections(provenance: Mapping[str, str], log: str) -> list[Section]:
    """Builds the report's table of calibration files."""
    names = calibration_names(provenance, log)
    rows = [
        [
            channel,
            names[channel],
            f"{each.measured:%Y-%m-%d}",
            " to ".join(each.kind.show(end, 4) for end in each.range) if each.range else NO_VALUE,
            units.FRACTION.show(each.reference_u, 2) if each.reference_u else "not stated",
        ]
        for channel, each in read_calibrations(*logged_stand(provenance, log)).items()
    ]
    columns = ["of", "file", "measured", "range", "standard uncertainty of the reference"]
    return [Section("Calibration files", columns, rows, numeric=False)] if rows else []
