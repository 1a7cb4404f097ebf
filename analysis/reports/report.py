"""A result as one HTML file that needs nothing else."""

import base64
import io
import json
import os
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.errors import InputError
from analysis.files.wholefile import encoded, write_file
from analysis.machines.reading import machine_of_log
from analysis.remarks import ColumnsTaken
from analysis.results.checks import checks_in, verdict
from analysis.results.result import Origin, Reportable, Section, Sources
from analysis.runs.runlog import Event

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIGNATURE = b'<meta name="generator" content="triborig">'
_ROUTINE = ("command", "question", "answer", "expect", "window", "assume")
"""These kinds of event appear only in the full list, which is shown on the screen and not printed."""
_MOST_PRINTED = 60


def check_report_path(path: Path) -> None:
    """Refuses a path that cannot be used. An older report may be replaced, but no other file."""
    if not path.parent.is_dir():
        raise InputError(
            f"{path}: the folder {path.parent} does not exist. Create it, or choose another name."
        )
    try:
        with path.open("rb") as existing:
            head = existing.read(400)
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"{path}: cannot be used ({error.strerror}). Choose another name.") from None
    if head and _SIGNATURE not in head:
        raise InputError(f"{path}: already exists, and is not a triborig report. Choose another name.")


def write_report(result: Reportable, path: str | os.PathLike[str]) -> None:
    """Writes the report for a result of `analyze`, `pool`, `compare` or `predict_wear`. It replaces an older
    report, but no other file."""
    import jinja2

    path = Path(path)
    check_report_path(path)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("analysis.reports"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    origin = result.origin
    run = origin if isinstance(origin, Origin) else None
    taken = [message for message in result.messages if isinstance(message, ColumnsTaken)]
    texts = {"Stand file": "stand", "Protocol": "protocol", "Machine description": "machine"}
    page = templates.get_template("report.html").render(
        title=_title(origin),
        simulated=origin.simulated,
        emulated=origin.provenance.get("emulated") if isinstance(origin, Origin) else None,
        messages=[message for message in result.messages if message not in taken],
        summary=[_conditions(origin), *_checks(origin), *result.summary()],
        figures=[(caption, _embedded(figure)) for caption, figure in result.figures()],
        details=[*result.details(), *_notable_events(origin)],
        record=_record(origin, taken),
        events=_events("", run.events) if run and run.events else None,
        texts={name: run.provenance[key] for name, key in texts.items() if run and run.provenance.get(key)},
    )
    write_file(path, encoded(page))


def _title(origin: Origin | Sources) -> str:
    return f"Test report: {Path(origin.log).name}" if isinstance(origin, Origin) else origin.title


def _embedded(figure: "Figure") -> str:
    from analysis.reports.drawing import save

    picture = io.BytesIO()
    save([figure], picture, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()


def _conditions(origin: Origin | Sources) -> Section:
    if isinstance(origin, Origin):
        facts = _facts(origin) | {"started": _moment(origin.started), "status": origin.status}
    else:
        each = [_facts(run) for run in origin.runs]
        alike = (
            {name: fact for name, fact in each[0].items() if all(e.get(name) == fact for e in each)}
            if each
            else {}
        )
        days = sorted({_moment(run.started)[:10] for run in origin.runs if run.started})
        facts = alike | origin.labels | {"tested": " to ".join(dict.fromkeys(days[:1] + days[-1:]))}
    return Section("Conditions", (), [pair for pair in facts.items() if pair[1]], numeric=False)


def _facts(run: Origin) -> dict[str, str]:
    parameters = (
        f"{name}: {', '.join(map(str, value)) if isinstance(value, list) else value}"
        for name, value in _parameters(run).items()
    )
    return run.labels | {
        "rig": machine_of_log(run.rig, run.provenance, run.log).title,
        "protocol": run.provenance.get("protocol_name", ""),
        "parameters": "\n".join(parameters),
    }


def _parameters(origin: Origin) -> dict[str, object]:
    try:
        return dict(json.loads(origin.provenance.get("parameters") or "{}"))
    except (ValueError, TypeError):
        return {"parameters": origin.provenance["parameters"]}


def _moment(written: str) -> str:
    try:
        return f"{datetime.fromisoformat(written):%Y-%m-%d %H:%M %Z}".strip()
    except ValueError:
        return written


def _checks(origin: Origin | Sources) -> list[Section]:
    checks = checks_in(origin.events) if isinstance(origin, Origin) else []
    rows = [(c.name, "passed" if c.passed else "FAILED", c.finding) for c in checks]
    lines = [f"{verdict(checks) or 'Every check passed.'} They were judged during the run."]
    return [Section("Checks", ("check", "verdict", "finding"), rows, lines, numeric=False)] if rows else []


def _notable_events(origin: Origin | Sources) -> list[Section]:
    notable = [e for e in origin.events if e.kind not in _ROUTINE] if isinstance(origin, Origin) else []
    if len(notable) <= _MOST_PRINTED:
        return [_events("Events", notable)] if notable else []
    # How a run ended matters as much as how it began.
    shown = [*notable[: _MOST_PRINTED // 2], *notable[-_MOST_PRINTED // 2 :]]
    return [
        _events("Events", shown, f"These are the first and last of {len(notable)}. The log has them all.")
    ]


def _events(title: str, events: Sequence[Event], *lines: str) -> Section:
    rows = [(f"{event.time:.2f}", event.kind, event.text) for event in events]
    return Section(title, ("time, s", "kind", "what happened"), rows, lines, numeric=False)


def _record(origin: Origin | Sources, taken: Sequence[str]) -> Section:
    """Builds the table of all the inputs and options that are needed to reproduce the result."""
    rows = [(each.path, f"SHA-256 {each.sha256}") for each in origin.inputs]
    rows += [(f"--set {name}", str(value)) for name, value in origin.overrides.items()]
    for name, value in {**origin.options, "as_printed": origin.as_printed}.items():
        if value:
            rows.append((name, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)))
    if isinstance(origin, Origin) and origin.provenance.get("versions"):
        made = "read with" if origin.status == "imported" else "logged with"
        rows.append((made, origin.provenance["versions"]))
    rows.append(("this report", f"triborig {version('triborig')}, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"))
    return Section("Inputs and options", (), rows, taken, numeric=False)
