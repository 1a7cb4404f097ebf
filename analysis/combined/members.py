"""The runs that go into a combined result."""

import glob
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.analyzing import analyze
from analysis.batch import files_in
from analysis.errors import InputError, nearest
from analysis.laws.law import LawPoint
from analysis.remarks import NoLaw, about
from analysis.results.choices import LABELS, read_choices
from analysis.results.result import Origin, Result, recomputed
from analysis.statistics.regression import NOISE

Given = str | os.PathLike[str] | Result
"""This is a run's file, a folder or pattern of such files, or a result of `analyze`."""


@dataclass(frozen=True)
class Member:
    name: str
    """This is as much of the end of the run's path as is needed to tell it from the other runs."""
    origin: Origin
    readings: Sequence[LawPoint]
    messages: Sequence[str]
    result: Result


def degree_in(overrides: Mapping[str, object]) -> int | None:
    return read_choices({name: overrides[name] for name in overrides if name == "degree"})[0].degree


def gather(
    groups: Sequence[Given | Iterable[Given]], overrides: Mapping[str, object], as_printed: bool, **how: Any
) -> list[list[Member]]:
    """Analyses the runs of each group, and passes `how` to `analyze`. An override applies to all runs or,
    written as `FILE:NAME`, to that file alone."""
    listed = list(map(_expanded, groups))
    paths = [run if isinstance(run, Path) else Path(run.origin.log) for group in listed for run in group]
    names = iter(_short_names(paths))
    general = {k: v for k, v in overrides.items() if ":" not in k and k not in ("degree", *LABELS)}
    singled = _singled(overrides, paths)
    members: list[list[Member]] = []
    for group in listed:
        members.append([])
        for run in group:
            if isinstance(run, Path):
                own = general | singled.get(run, {})
                run = analyze(run, own, as_printed=as_printed, **how)
                said = recomputed(run.origin.overrides)
            elif general or Path(run.origin.log) in singled:
                raise InputError("Overrides cannot change a finished result. Give them to analyze().")
            else:
                said = []
            members[-1].append(_member(next(names), run, said))
    _check_distinct([member for group in members for member in group])
    return members


def _expanded(given: Given | Iterable[Given]) -> Sequence[Path | Result]:
    if not isinstance(given, str | os.PathLike):
        return [run for each in given for run in _expanded(each)] if isinstance(given, Iterable) else [given]
    path = Path(given)
    if path.suffix.lower() == ".json":
        raise InputError(f"{path}: a saved result cannot be combined with others. Give its run's own file.")
    if path.is_dir():
        return files_in([path])
    matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207 (it may be absolute)
    return [Path(each) for each in matches] or [path]


def _short_names(paths: Sequence[Path]) -> list[str]:
    for depth in range(1, max((len(path.parts) for path in paths), default=1)):
        names = [str(Path(*path.parts[-depth:])) for path in paths]
        if len(set(names)) == len(names):
            return names
    return [str(path) for path in paths]


def _singled(overrides: Mapping[str, object], paths: Sequence[Path]) -> dict[Path, dict[str, object]]:
    singled: dict[Path, dict[str, object]] = {}
    for key, value in overrides.items():
        file, colon, name = key.rpartition(":")
        if colon:
            tail = Path(file).parts
            found = [path for path in paths if tail and path.parts[-len(tail) :] == tail]
            if len(found) != 1:
                cure = "Add its folder." if found else nearest(file, _short_names(paths))
                raise InputError(f"--set {key}: {len(found)} of the runs are called {file}. {cure}")
            singled.setdefault(found[0], {})[name] = value
    return singled


def _member(name: str, result: Result, already_said: Sequence[str]) -> Member:
    origin = result.origin
    if not hasattr(result, "readings"):
        raise InputError(f"{origin.log}: has no μ to combine. Give runs of the cam stand or a tribometer.")
    messages = [m for m in result.messages if m not in already_said and not isinstance(m, NoLaw)]
    if not (readings := result.readings()) and not getattr(result, "curves", None):
        messages.append("No point has a μ, so this run takes no part.")
    return Member(name, origin, readings, messages, result)


def _check_distinct(members: Sequence[Member]) -> None:
    seen: dict[object, Member] = {}
    for member in members:
        hashes = tuple(each.sha256 for each in member.origin.inputs)
        marks: list[object] = [(hashes, repr(member.origin.options))] if hashes else []
        # A table and the log that was imported from it differ in their bytes, but not in their noise.
        if noisy := tuple(each.mu.value for each in member.readings if NOISE in each.mu.budget):
            marks.append(noisy)
        if twin := next((seen[mark] for mark in marks if mark in seen), None):
            raise InputError(
                f"{twin.origin.log} and {member.origin.log} are the same run, which must not count "
                "twice. Give it once."
            )
        seen |= dict.fromkeys(marks, member)


def messages_of(members: Sequence[Member]) -> list[str]:
    """Returns the messages of the runs' own results, each message once."""
    who: dict[str, list[str]] = {}
    for member in members:
        for message in member.messages:
            who.setdefault(message, []).append(member.name)
    said = [
        about("Every run" if len(names) == len(members) > 1 else ", ".join(names), message)
        for message, names in who.items()
    ]
    simulated = [member.name for member in members if member.origin.simulated]
    if 0 < len(simulated) < len(members):
        said.insert(0, f"Simulated runs are mixed with measured ones: {', '.join(simulated)}.")
    return said
