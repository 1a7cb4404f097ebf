"""Many files, each analysed alike into one row. The rows are plain JSON, so any process can make them."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analysis.errors import InputError
from analysis.importing.hints import Hints

if TYPE_CHECKING:
    from analysis.results.result import Result

Row = dict[str, Any]

_KEYS = (
    *("file", "rig", "status", "started", "simulated", "specimen", "points", "mu", "mu_u", "mu_lowest"),
    *("mu_highest", "mu_mean", "steady", "slip", "slip_u", "stable", "coefficients", "stress_range"),
    *("error", "result"),
)
_NOT_DATA = re.compile(
    r"\.(html?|pdf|svg|png|jpe?g|bmp|gif|tiff?|toml|json|ya?ml|ini|cfg|md|rst|py|pyc|ipynb|m|sh|docx?|pptx?|zip|"
    r"gz|7z|parquet|tdms_index|db|lnk|exe|bak|part)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Job:
    """Holds the analysis options that apply to every file of a batch."""

    overrides: Mapping[str, object] = field(default_factory=dict)
    hints: Hints = field(default_factory=Hints)
    as_printed: bool = False
    calibrations: Sequence[str] = ()

    def result(
        self, files: Sequence[Path], progress: Callable[[Path, float], None] | None = None
    ) -> "Result":
        from analysis.analyzing import analyze

        hints = vars(self.hints)
        return analyze(
            files,
            self.overrides,
            as_printed=self.as_printed,
            calibrations=self.calibrations,
            progress=progress,
            **hints,
        )

    def absolute(self) -> "Job":
        """Returns the job with absolute paths, for a process in another working folder."""
        stand = self.hints.stand and str(Path(self.hints.stand).absolute())
        calibrations = [str(Path(each).absolute()) for each in self.calibrations]
        return replace(self, hints=replace(self.hints, stand=stand), calibrations=calibrations)


def files_in(places: Iterable[Path]) -> list[Path]:
    """Lists the files. A folder gives its files and those of its subfolders, sorted by name and number,
    without hidden files, pictures, documents and settings."""
    found: list[Path] = []
    for place in places:
        within = sorted(_below(place), key=_natural) if place.is_dir() else [place]
        if not within:
            raise InputError(f"{place}: holds no log and no table. Check the path.")
        found += within
    return list(dict.fromkeys(found))


def _below(folder: Path) -> Iterable[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            path = Path(parent, name)
            of_a_log = name.endswith(".journal") and name.removesuffix(".journal") in names
            if path.is_file() and not (
                name.startswith((".", "~$")) or _NOT_DATA.fullmatch(path.suffix) or of_a_log
            ):
                yield path


def _natural(path: Path) -> list[str]:
    return [re.sub(r"\d+", lambda number: number[0].zfill(20), part.casefold()) for part in path.parts]


def row_for(file: str, job: Job) -> Row:
    """Analyses one file into a row, and never raises. The hints for tables are not applied to a log."""
    from analysis.runs.logreader import is_log

    try:
        path = Path(file)
        return _row(file, (replace(job, hints=Hints()) if is_log(path) else job).result([path]).to_json())
    except InputError as error:
        return failed(file, str(error))
    except Exception as error:
        return failed(file, f"{file}: could not be analysed ({type(error).__name__}: {error}). Try it alone.")


def failed(file: str, error: str) -> Row:
    return {**dict.fromkeys(_KEYS), "file": file, "error": error}


def _row(file: str, result: Mapping[str, Any]) -> Row:
    points = [p for p in result.get("points", ()) if p.get("mu", 0.0) is not None and not p.get("excluded")]
    values = [point["mu"] for point in points if "mu" in point]
    phases = [phase for phase in result.get("phases", ()) if phase["slip"] is not None]
    slipping = max(phases, key=lambda phase: abs(phase["slip"]), default=result)
    only, fit = points[0] if len(points) == 1 else {}, result.get("fit") or {}
    return {
        **dict.fromkeys(_KEYS),
        **{key: result.get(key) for key in ("rig", "status", "started", "simulated", "mu_mean")},
        **{key: only.get(key) for key in ("mu", "mu_u")},
        **{key: slipping.get(key) for key in ("slip", "slip_u")},
        **{key: fit.get(key) for key in ("coefficients", "stress_range")},
        "file": file,
        "specimen": result["labels"].get("specimen"),
        "points": len(points or phases),
        "mu_lowest": min(values, default=None),
        "mu_highest": max(values, default=None),
        "steady": _all(point.get("steady") for point in points),
        "stable": _all(phase["stable"] for phase in result.get("phases", ())),
        "result": result,
    }


def _all(verdicts: Iterable[bool | None]) -> bool | None:
    """Returns False if any verdict is False, True if all are True, and otherwise None."""
    found = set(verdicts)
    return False if False in found else True if found == {True} else None
