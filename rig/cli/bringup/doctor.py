"""`triborig doctor`."""

import shutil
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import asdict

import typer

from analysis.documents.schema import between
from analysis.errors import InputError
from analysis.quantities import units
from drivers.clock import WallClock
from drivers.transport.ports import open_port
from rig.calibrate.order import option
from rig.controller.process.claim import claim
from rig.doctor.examination import examine
from rig.doctor.findings import STATUSES, Finding
from rig.terminal.messages import FAILED, FAULT, printable, say, write
from rig.terminal.printing import print_json
from rig.terminal.stands import StandChoice

_EXIT_CODES = {"warning": FAILED, "fault": FAULT}
_DURATION = between(0.1, 3600, "0.1 s to 1 h")


def doctor(choice: StandChoice, duration: str, max_age: int, as_json: bool) -> None:
    choice.refuse_replay("doctor")
    with option("duration", duration):
        seconds = _DURATION.check(duration, units.TIME).value
    with choice.open(wiring_only=True) as (stand, _), claim(stand.wiring):
        if not stand.wiring.used_instruments:
            raise InputError(f"{stand.source}: has no channel to check. Add a [channel.NAME] table.")
        findings = examine(
            stand,
            WallClock(stand.speed),
            open_port,
            seconds,
            max_age,
            lambda bus: say(f"Reading {bus}..."),
        )
    worst = max((finding.status for finding in findings), key=STATUSES.index)
    if as_json:
        about = {"stand": stand.source, "simulated": stand.simulated, "status": worst}
        print_json({**about, "findings": [asdict(finding) for finding in findings]})
    else:
        heading = (
            "A SIMULATED stand.\n"
            if stand.is_wholly_simulated
            else f"{stand.simulation}.\n" * stand.simulated
        )
        write(sys.stdout, printable(f"{heading}{_listing(findings)}\n\n{_summary(findings)}\n"))
    raise typer.Exit(_EXIT_CODES.get(worst, 0))


def _listing(findings: Sequence[Finding]) -> str:
    """Lists the findings with the worst last, where they stay on the screen."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000
    wrapper = textwrap.TextWrapper(
        width, subsequent_indent=" " * 21, break_long_words=False, break_on_hyphens=False
    )
    lines = []
    for each in sorted(findings, key=lambda finding: STATUSES.index(finding.status)):
        status = each.status.upper() if each.status in _EXIT_CODES else each.status
        lead = f"{status:<8}{each.check:<13}"
        wrapper.initial_indent = lead
        lines.append(wrapper.fill(f"{each.subject}: {each.text}"))
        if each.cure:
            wrapper.initial_indent = wrapper.subsequent_indent
            lines.append(wrapper.fill(f"Cure: {each.cure}"))
    return "\n".join(lines)


def _summary(findings: Sequence[Finding]) -> str:
    counts = {status: sum(each.status == status for each in findings) for status in ("fault", "warning")}
    found = [f"{count} {status}{'s' * (count > 1)}" for status, count in counts.items() if count]
    return f"{' and '.join(found) or 'No fault and no warning'} in {len(findings)} checks."
