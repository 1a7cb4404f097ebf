"""`triborig recover`."""

from pathlib import Path

from analysis.results.result import Section
from analysis.runs.recovery import recover
from rig.terminal.messages import say
from rig.terminal.printing import print_json, print_sections


def recover_log(log: Path, out: Path | None, as_json: bool) -> None:
    recovery = recover(log, out)
    if as_json:
        print_json(recovery.to_json())
    else:
        rows = [(name, str(count)) for name, count in recovery.samples.items()]
        title = f"{recovery.log}: {recovery.duration:.1f} s, {recovery.status}"
        print_sections([Section(title, ("channel", "samples"), rows)])
    for message in recovery.messages:
        say(message)
