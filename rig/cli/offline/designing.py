"""`triborig design`: from typed quantities to the printed calculations."""

from collections.abc import Mapping
from pathlib import Path

from analysis.design import calculate
from analysis.design.sheet import InputSource
from rig.terminal.messages import say
from rig.terminal.printing import print_json, print_sections


def show(
    name: str,
    file: Path | None,
    typed: Mapping[str, object],
    plot: Path | None,
    as_printed: bool,
    as_json: bool,
) -> None:
    """`typed` has the options that were given, by their names with underscores."""
    sheet = InputSource.of(name, file, typed, options=True)
    if name == "drive":
        from rig.cli.offline.drive_design import drive

        design = drive(sheet)
    else:
        design = calculate(sheet, as_printed)
    if plot:
        design.plot(plot)
    if as_json:
        print_json({**design.to_json(), "plot": plot and str(plot)})
    else:
        print_sections(design.summary())
    for message in design.messages:
        say(message)
    if plot:
        say(f"Figure: {plot}")
