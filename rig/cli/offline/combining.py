"""`triborig pool`, `compare`, `wear` and `export`: from typed groups in, to the terminal and files out."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.exports.writing import FIGURES, Exported, check_export_paths, export
from analysis.reports.report import check_report_path, write_report
from analysis.results.result import Reportable
from rig.terminal.messages import printable, say, write
from rig.terminal.printing import print_json, print_result


@dataclass(frozen=True)
class Outputs:
    """This says where a result goes. The file names are checked before any work is done."""

    report: Path | None
    exports: Sequence[Path]
    part: str | None
    replace: bool
    as_json: bool

    def __post_init__(self) -> None:
        if self.report:
            check_report_path(self.report)
        check_export_paths(self.exports, self.replace)
        if self.part and not self.exports:
            raise InputError("--part chooses a table for --export. Add --export FILE.")

    def give(self, result: Reportable, more_json: Mapping[str, Any] | None = None) -> None:
        exported = (
            export(result, self.exports, part=self.part, replace=self.replace) if self.exports else None
        )
        if self.report:
            write_report(result, self.report)
        files = exported.to_json()["files"] if exported else []
        print_result(
            result,
            self.as_json,
            {"report": self.report and str(self.report), "files": files, **(more_json or {})},
        )
        for line in _written(exported) if exported else ():
            say(line)
        if self.report:
            say(f"Report: {self.report}")


def print_exported(exported: Exported, as_json: bool) -> None:
    if as_json:
        print_json(exported.to_json())
    else:
        write(sys.stdout, "".join(f"{printable(line)}\n" for line in _written(exported)))
    for message in exported.messages:
        say(message)


def _written(exported: Exported) -> Iterator[str]:
    tables: set[str] = set()
    for path, holds in exported.files.items():
        if path.suffix.lower() in FIGURES:
            yield f"{path}: {f'{len(holds)} figures' if len(holds) > 1 else holds[0]}"
        else:
            yield f"{path}: {', '.join(holds)}"
            tables.update(holds)
    if tables and (others := [name for name in exported.tables if name not in tables]):
        yield f"--part gives another table: {', '.join(others)}."


def named_groups(typed: Iterable[str]) -> dict[str, list[str]]:
    """Parses NAME=RUNS groups. An unnamed group is named after its path, and a repeated name adds runs."""
    groups: dict[str, list[str]] = {}
    for text in typed:
        name, equals, runs = text.partition("=")
        if not equals or Path(text).exists():
            name, runs = Path(text).stem or text, text
            if name in groups:
                name = text
        paths = [runs] if Path(runs).exists() else [part.strip() for part in runs.split(",")]
        if not (name.strip() and all(paths)):
            raise InputError(f"{text}: write a group like dry=a.h5,b.h5, or give its folder.")
        groups.setdefault(name.strip(), []).extend(paths)
    return groups
