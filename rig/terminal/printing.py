"""Results on the terminal: tables for people, or one JSON document for programs."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from analysis.results.result import Origin, Reportable, Section
from rig.terminal.messages import printable, say, write


def print_json(document: Mapping[str, Any]) -> None:
    write(sys.stdout, json.dumps(document, indent=2, allow_nan=False) + "\n")


def print_sections(sections: Iterable[Section]) -> None:
    # A narrow terminal may wrap a row, but must never get a number with its end cut off.
    console = Console(highlight=False, width=10_000)
    with console.capture() as captured:
        for section in sections:
            console.print()
            for part in parts(section):
                console.print(part)
    write(sys.stdout, captured.get())


def parts(section: Section) -> Iterator[Text | Table]:
    yield Text(printable(section.title), "bold")
    if section.rows:
        table = Table(
            box=box.SIMPLE_HEAD,
            show_header=bool(section.columns),
            show_edge=False,
            pad_edge=False,
            collapse_padding=True,
        )
        for column in section.columns:
            table.add_column(Text(printable(column)), justify="right")
        for row in section.rows:
            table.add_row(*(Text(printable(cell)) for cell in row))
        yield table
    for line in section.lines:
        yield Text(printable(line))


def print_measured(sections: Iterable[Section], *, simulated: bool, emulated: str = "") -> None:
    """`emulated` names the instruments that were simulated, if others were not."""
    if emulated:
        write(sys.stdout, f"PARTLY SIMULATED: the readings of {printable(emulated)} are not measurements.\n")
    elif simulated:
        write(sys.stdout, "SIMULATED data from a stand with illustrative constants, not measurements.\n")
    print_sections(sections)
    write(sys.stdout, "\n")


def print_result(
    result: Reportable,
    as_json: bool,
    more_json: Mapping[str, Any] | None = None,
    more: Iterable[Section] = (),
) -> None:
    if as_json:
        print_json({**result.to_json(), **(more_json or {})})
    else:
        origin = result.origin
        emulated = origin.provenance.get("emulated", "") if isinstance(origin, Origin) else ""
        print_measured([*result.summary(), *more], simulated=origin.simulated, emulated=emulated)
    for message in result.messages:
        say(message)
