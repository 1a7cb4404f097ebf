"""The released JSON keys stay, with their types.

A file in json/ has the commands that give a document, each after `$`, and then a line for each key: its path
and its type. Null may stand for any value, but the parts that hold other keys must come of these inputs.

    points[].mu: number     in each element of `points`
    figures.age?: number    only some of the elements have it
    mu_budget.*: number     whatever the names are
    report: any             it was null in the release
"""

import json
import subprocess
import tomllib
from collections import defaultdict
from pathlib import Path

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

import analysis
from tests.released import HERE, lines_of
from tests.rig.commands import TRIBORIG

TYPES = {dict: "object", list: "array", str: "string", bool: "boolean", int: "number", float: "number"}
COMMANDS = {
    file.stem: commands
    for file in sorted((HERE / "json").glob("*.txt"))
    if (commands := [line.removeprefix("$ triborig ") for line in lines_of(file) if line.startswith("$")])
}


def walk(value, path=""):
    yield path, value
    if isinstance(value, dict):
        for key, each in value.items():
            yield from walk(each, f"{path}.{key}" if path else key)
            if path.endswith("budget"):
                yield f"{path}.*", each
    elif isinstance(value, list):
        for each in value:
            yield from walk(each, f"{path}[]")


def check_keys(document, name, without=()):
    """Against json/NAME.txt, but for the top keys `without`."""
    found = defaultdict(list)
    for path, value in walk(json.loads(json.dumps(document))):
        found[path].append(value)
    problems = []
    for line in lines_of(f"json/{name}.txt"):
        written, _, types = line.rpartition(": ")
        path = written.removesuffix("?")
        if line.startswith("$") or path.split(".")[0].removesuffix("[]") in without:
            continue
        holders = [each for each in found[path.rpartition(".")[0]] if isinstance(each, dict)]
        if len(found[path]) < (1 if written.endswith(("?", "*", "[]")) else max(len(holders), 1)):
            problems.append(f"{path} is missing")
        now = {TYPES[type(each)] for each in found[path] if each is not None}
        if types != "any" and not now <= set(types.split(" or ")):
            problems.append(f"{path} was {types}, and is {' or '.join(now)}")
    assert problems == []


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command(name, triborig):
    for command in COMMANDS[name]:
        done = triborig(command)
    assert done.stdout, done.output
    check_keys(json.loads(done.stdout), name)


def test_the_list_of_ports(triborig, monkeypatch):
    adapter = ListPortInfo("adapter", skip_link_detection=True)
    adapter.vid, adapter.pid, adapter.serial_number, adapter.description = 0x403, 0x6001, "A50285BI", "FT232R"
    monkeypatch.setattr(list_ports, "comports", lambda *_, **__: [adapter])
    check_keys(json.loads(triborig("scan --json").stdout), "scan-ports")


def test_emulate():
    """It serves until it is stopped, so it needs a process of its own."""
    command = [TRIBORIG, "emulate", "laumas-tlb", "--json"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        try:
            check_keys(json.loads(process.stdout.readline()), "emulate")
        finally:
            process.terminate()


CALLS = {
    "analyze-cam": lambda: analysis.analyze("v1/run.h5", {"contact_width": "12 mm"}),
    "analyze-drive": lambda: analysis.analyze("v1/drive/run.h5"),
    "analyze-table": lambda: analysis.analyze("pin.csv", columns={"friction_force": 3}),
    "pool": lambda: analysis.pool(["a.h5", analysis.analyze("b.h5")], {"degree": "1"}),
    "compare": lambda: analysis.compare({"old": "v1/run.h5", "new": ["a.h5", "b.h5"]}, {"degree": "1"}),
    "export": lambda: analysis.export("v1/run.h5", "points.csv", part="points"),
    "wear": lambda: analysis.predict_wear(
        "v1/law.json",
        measured="wear.csv",
        slip="speeds.csv",
        profile="cam.csv",
        stresses=["300 MPa"],
        limit="0.5 mm",
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_result_has_the_keys_of_its_command(name, lab):
    check_keys(CALLS[name]().to_json(), name, without=() if name == "export" else ("report", "files"))


@pytest.mark.parametrize("name", ["bearing", "finish", "groove", "life", "ring"])
def test_a_design_has_the_keys_of_its_command(name, lab):
    keys = tomllib.loads(Path("design.toml").read_text(encoding="utf-8"))[name]
    check_keys(getattr(analysis.design, name)(**keys).to_json(), f"design-{name}", without=("plot",))


def check_point(point, name):
    document = point.to_json()
    check_keys(document, name)
    document.pop("phase", None)  # As an attribute, it is the method.
    assert {key: getattr(point, key) for key in document} == document


def test_a_script_on_the_cam_stand(simulated_stand):
    """It gives each verb every released key, of which a signature with `**keys` shows nothing."""
    with simulated_stand("cam") as stand:
        stand.rewind()
        stand.tare("normal_force", "tape_tension", duration="1 s")
        assert stand.ask("How deep?", record="wear_depth", about="0.1 mm") > 0
        stand.load(force="300 N", tolerance="3 %", timeout="5 min")
        for stress in stand.sweep(
            stress=["150 MPa", "250 MPa", "350 MPa"], replicates=1, order="random", seed=2
        ):
            stand.load(stress=stress)
            stand.set(spindle_speed="600 rpm")
            point = stand.measure(duration="3 s")
            stand.ramp(duration="1 s", spindle_speed="0 rpm")
        assert stand.expect(
            result="mu", at="250 MPa", above=0, below=1, sure=False, on_fail="stop", name="law"
        )
        assert stand.expect(channel="normal_force", above="1 N") and stand.expect(value=1, below=2)
        for _ in stand.repeat(times=1):
            stand.wait(duration="0.1 s")
            stand.wait(every="0.1 s")
            stand.wait(until="normal_force", above="1 N", timeout="5 s")
            stand.wait(until="normal_force", below="2 kN")
            stand.wait(steady="normal_force", within="5 %", over="1 s")
        limits = {"lowest": "150 MPa", "highest": "350 MPa", "band": "5 %", "most": 5}
        assert next(iter(stand.adapt(**limits, tolerance="3 %", timeout="5 min"))) > 0
        stand.run(HERE / "inputs/expect.toml", limit="2 kN")
        stand.note(text="Done.")
        assert stand.read(channel="normal_force") > 0 and stand.elapsed() > 0
    assert (stand.status, stand.log.exists()) == ("completed", True)
    check_point(point, "script-cam-point")
    check_keys(stand.result().to_json(), "script-cam-result")


def test_a_script_on_the_grinder(simulated_stand):
    with simulated_stand("drive") as stand:
        stand.tare(duration="1 s")
        stand.shim(thickness="0 um")
        stand.pull(current="50 %")
        stand.ring(shoe_friction=0.26, radial_force="230 N", tangential_force="49 N", feed_rate="0.8 mm/min")
        stand.hold(force="50 N")
        stand.hold(current="100 %")
        stand.set(spindle_speed="365 rpm")
        stand.wait("3 s")
        point = stand.measure("3 s")
        rough = {"phase": "rough", "feed_rate": "0.8 mm/min", "duration": "6 s"}
        cycle = stand.cycle(phases=[rough], on_stall="continue")
        assert stand.expect(result="slip", phase="rough", below=0.5)
        threshold = stand.threshold(feed_rate="0.8 mm/min", start="60 %", dwell="2 s", margin="20 %")
    check_point(point, "script-drive-point")
    check_point(cycle.phase("rough"), "script-drive-phase")
    check_point(threshold, "script-drive-threshold")
    check_keys(stand.result().to_json(), "script-drive-result")
