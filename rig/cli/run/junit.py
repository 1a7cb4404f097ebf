"""The verdicts of a queue of runs as JUnit XML, which CI servers show."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from analysis.errors import InputError
from analysis.files.wholefile import write_file
from rig.cli.run.summary import QueuedRun
from rig.terminal.messages import printable

_FIRST_LINE = b"<?xml version='1.0' encoding='utf-8'?>\n<testsuites name=\"triborig\""
_COUNTS = {"failures": "failure", "errors": "error", "skipped": "skipped"}


def check_junit_path(path: Path) -> None:
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it, or choose another.")
    if path.exists():
        with path.open("rb") as file:
            if not _FIRST_LINE.startswith(file.read(len(_FIRST_LINE))):
                raise InputError(f"{path}: exists, and is not from `--junit`. Choose another name.")


def write_junit(turns: Sequence[QueuedRun], path: Path) -> None:
    """Writes a suite for each run, with one case for how it ended, and one for each check.

    A failure to write is reported, and counts in the first run's exit code.
    """
    root = Element("testsuites", name="triborig")
    for turn in turns:
        name = printable(turn.name)
        suite = SubElement(root, "testsuite", name=name, time=f"{turn.seconds:.3f}")
        properties = SubElement(suite, "properties")
        for key, value in (("log", turn.log or ""), ("simulated", str(turn.simulated).lower())):
            SubElement(properties, "property", name=key, value=printable(str(value)))
        ending = SubElement(suite, "testcase", classname=name, name="the run", time=f"{turn.seconds:.3f}")
        if turn.outcome is None:
            SubElement(ending, "skipped", message="An earlier run ended the queue.")
        elif not turn.ran_its_course:
            why = printable(" ".join([turn.outcome.reason or "", *turn.outcome.alarms]).strip())
            SubElement(ending, "error", type=turn.outcome.status, message=why).text = why
        for number, check in enumerate(turn.checks, 1):
            case = SubElement(suite, "testcase", classname=name, name=printable(f"{number}: {check.name}"))
            text = printable(check.text)
            told = (
                SubElement(case, "system-out") if check.passed else SubElement(case, "failure", message=text)
            )
            told.text = text
    for element in (root, *root):
        element.set("tests", str(len(element.findall(".//testcase"))))
        for count, tag in _COUNTS.items():
            element.set(count, str(len(element.findall(f".//{tag}"))))
    indent(root)
    with turns[0].giving_output():
        write_file(path, tostring(root, encoding="utf-8", xml_declaration=True))
