"""`triborig check`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import typer

from analysis.errors import InputError
from analysis.results.result import NO_VALUE, Section
from analysis.runs.logwriter import check_space, space_for
from protocols.preview import Preview, preview
from protocols.source import find_protocol
from rig.runner.header import samples_in
from rig.stand.file import StandFile
from rig.stand.pairs import named_values
from rig.terminal.messages import BAD_INPUT, say
from rig.terminal.printing import print_json, print_sections
from rig.terminal.stands import StandChoice

_SHOWN_STEPS, _SHOWN_PROBLEMS = 200, 50


def check(protocol: str, choice: StandChoice, parameters: list[str] | None, out: Path, as_json: bool) -> None:
    source = find_protocol(protocol)
    with choice.offline() as stand, redirect_stdout(sys.stderr):
        found = preview(source, stand.facts(), named_values("--set", parameters), stand.wiring.lease)
    samples, problems = samples_in(stand, found.plan.seconds), list(found.problems)
    try:
        check_space((out if out.is_dir() else out.parent) / f"{source.stem}.h5", samples)
    except InputError as error:
        problems.append(str(error))
    if as_json:
        print_json(
            {
                **_to_json(found),
                "disk_bytes": round(space_for(samples)),
                "problems": problems,
                "ok": not problems,
            }
        )
    else:
        print_sections([_steps(found), Section("These steps take", lines=outline(found, stand))])
    for text in found.unknown:
        say(f"Not known: {text}")
    for problem in problems[:_SHOWN_PROBLEMS]:
        say(problem)
    if problems:
        more = " --json lists them all." * (len(problems) > _SHOWN_PROBLEMS)
        say(f"{len(problems)} problem{'s' * (len(problems) > 1)}. Steps that have one are not counted.{more}")
        raise typer.Exit(BAD_INPUT)
    say(f"No limit is broken{' by the steps that are known' * bool(found.unknown)}. No port was opened.")


def outline(found: Preview, stand: StandFile) -> list[str]:
    plan, travel = found.plan, found.travel
    time = _duration(plan.seconds)
    time += f" to {_duration(plan.longest)}" if plan.longest > 1.05 * plan.seconds else ""
    by_hand = f", plus the operator's time at {_some(len(found.by_hand), 'step')}" if found.by_hand else ""
    size = f"{_some(len(plan.written), 'step')} and {_some(plan.points, 'point')}"
    lines = [f"{'Up to ' * any(action.optional for action in plan.written)}{size} in {time}{by_hand}."]
    if travel and travel.total:
        total, longest, usable = (
            travel.kind.show(v, 3) for v in (travel.total, travel.longest_stroke, travel.usable)
        )
        returns = f" The arm is returned about {_some(travel.returns, 'time')} more." * bool(travel.returns)
        lines.append(f"Travel: {total}; the longest stroke takes {longest} of the usable {usable}.{returns}")
    return [*lines, f"Disk: {space_for(samples_in(stand, plan.seconds)) / 1e6:.0f} MB must be free."]


def _some(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _duration(seconds: float) -> str:
    value, unit = (seconds / 3600, "h") if seconds >= 7200 else (seconds / 60, "min")
    return f"{value:.1f} {unit}" if seconds >= 120 else f"{seconds:.3g} s"


def _steps(found: Preview) -> Section:
    written, by_hand = found.plan.written, {action.number for action in found.by_hand}
    width = len(str(len(written)))
    lines = [
        f"{action.number:>{width}}  {action.label}"
        + "".join(
            f" ({note})"
            for note, holds in (("operator", action.number in by_hand), ("if needed", action.optional))
            if holds
        )
        for action in written[:_SHOWN_STEPS]
    ]
    if len(written) > _SHOWN_STEPS:
        lines.append(f"And {len(written) - _SHOWN_STEPS} more, which --json lists.")
    return Section(f"Steps of {found.plan.source.name}", lines=lines or [NO_VALUE])


def _to_json(found: Preview) -> dict[str, Any]:
    plan, travel, by_hand = found.plan, found.travel, {action.number for action in found.by_hand}
    steps = [
        {
            "kind": action.kind,
            "label": action.label,
            "place": action.place,
            "duration": action.shortest,
            "operator": action.number in by_hand,
            "optional": action.optional,
        }
        for action in plan.written
    ]
    return {
        "protocol": plan.source.name,
        "steps": steps,
        "points": plan.points,
        "duration": plan.seconds,
        "longest_duration": plan.longest,
        "travel": travel and {key: value for key, value in vars(travel).items() if key != "kind"},
        "unknown": list(found.unknown),
    }
