"""scan, profiles, emulate and read, as a user meets them."""

import json
import re
import subprocess
import tomllib
from contextlib import closing
from itertools import takewhile
from pathlib import Path

import pytest
from typer.testing import CliRunner

from analysis.errors import InputError
from drivers.clock import WallClock
from drivers.transport.usb import ListedPort
from rig.cli import app
from rig.stand.file import load_stand
from rig.stand.profiles import find_profile
from sim.emulated.instrument import WIRE, Emulation
from sim.server import Server
from sim.wire import Stream
from tests.rig.commands import TRIBORIG
from tests.rig.virtual import edited

MANUAL = (Path(__file__).parents[2] / "docs/profiles.md").read_text("utf-8")
PROFILE = """
protocol = "modbus"
addresses = "4xxxx"

[value.bridge]
register = 40017
type = "float32"
word_order = "low-first"
unit = "mV/V"
"""
STAND = """
rig = "cam"

[bus.found]
port = ""
baud = 19200

[instrument.amplifier]
profile = "amplifier.toml"
bus = "found"
address = 7

[channel.normal_force]
from = "amplifier.bridge"
"""
ONLY_7 = ("--addresses", "7", "--timeout", "5000")


def triborig(*arguments, code=0):
    done = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
    assert done.exit_code == code, done.stderr
    return done


def read(*options, code=0):
    return json.loads(triborig("read", "--stand", "stand.toml", "--json", *options, code=code).stdout)


def write_stand(port, text=STAND):
    Path("stand.toml").write_text(re.sub('port = ".*"', f'port = "{port}"\ntimeout = "5 s"', text), "utf-8")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("amplifier.toml").write_text(PROFILE, "utf-8")


@pytest.fixture
def amplifier():
    emulation = Emulation(find_profile("amplifier.toml", Path())[0], 7, tcp=True)
    with closing(Server(emulation, WallClock(), tcp=True)) as server:
        emulation.port = server.ports[WIRE]
        yield emulation


def test_an_unfamiliar_map_goes_from_scan_to_a_calibrated_channel(amplifier):
    amplifier.set("bridge", 1.012)
    done = triborig("scan", amplifier.port, *ONLY_7, "--registers", "14-19", "--yes", "--json")
    assert done.stderr.startswith("WARNING") and "Huanyang" in done.stderr
    result = json.loads(done.stdout)
    (device,) = result["devices"]
    assert (device["registers"][0]["register"], device["address"]) == (16, 7)
    assert device["registers"][0]["float32 CDAB"] == pytest.approx(1.012)
    assert tomllib.loads(result["stand"])["bus"]["found"] == {"port": amplifier.port}

    write_stand(amplifier.port)
    force = read("--trace", "wire.txt", code=3)["normal_force"]
    assert (force["value"], force["raw"], force["raw_units"]) == (None, pytest.approx(1.012), "mV/V")
    assert "07 03 00 10 00 02" in Path("wire.txt").read_text()

    points = "".join(f"{kg},{0.012 + kg / 100 + kg % 3 * 1e-6}\n" for kg in (0, 50, 100, 150, 200))
    Path("points.csv").write_text("reference,reading\n" + points)
    units = ("--x-unit", "kg", "--y-unit", "mV/V")
    triborig("calibrate", "normal_force", "--stand", "stand.toml", "--table", "points.csv", *units, "--yes")
    assert read()["normal_force"]["value"] == pytest.approx(980.665, rel=1e-4)


def test_a_scan_for_people(amplifier):
    amplifier.set("bridge", 1.5)
    shown = triborig(
        "scan", amplifier.port, *ONLY_7, "--profile", "amplifier.toml", "--registers", "16", "-y"
    ).stdout
    assert re.search(r"bridge +1\.5 mV/V", shown) and re.search(r"16 +40017 +0000 ", shown)
    assert re.search(r"16 +40017 +1\.5\s", shown) and max(map(len, shown.splitlines())) <= 80
    assert 'profile = "amplifier.toml"\nbus = "found"\naddress = 7' in shown


def test_a_scan_that_finds_nothing_and_one_that_is_declined(amplifier, monkeypatch):
    done = triborig("scan", amplifier.port, "--addresses", "8", "--function", "4", "--json", code=3)
    assert json.loads(done.stdout)["devices"] == [] and done.stderr.startswith("Nothing was found")
    monkeypatch.setattr("os.isatty", lambda _: True)
    assert "Nothing was sent" in triborig("scan", amplifier.port, "--trace", "wire.txt", code=4).stderr
    assert len(Path("wire.txt").read_text().splitlines()) == 1


def test_the_list_of_ports(monkeypatch):
    monkeypatch.setattr(
        "rig.cli.bringup.scanning.list_ports", lambda: [ListedPort("COM3", "[b]FT232R", "A5")]
    )
    assert re.search(r"COM3 +usb:A5 +\[b\]FT232R", triborig("scan").stdout)
    assert json.loads(triborig("scan", "--json").stdout)["ports"][0]["usb_name"] == "usb:A5"


def test_read_gives_each_frame_of_a_stream_that_is_alone():
    emulation, numbers = Emulation(find_profile("line-stream", Path())[0]), iter(range(10**6))
    emulation.wire.stream = Stream(0.001, lambda: b"\x02%d\r\n" % next(numbers))
    text = STAND.replace("amplifier.toml", "line-stream").replace('bridge"', 'column_1"\nunit = "N"')
    with closing(Server(emulation, WallClock(), tcp=True)) as server:
        write_stand(server.ports[WIRE], text)
        assert read("--count", "100")["normal_force"]["values"] == list(range(100))


def test_emulate_takes_values_from_its_options_and_as_they_are_typed():
    command = [
        TRIBORIG,
        "emulate",
        "amplifier.toml",
        "--address",
        "7",
        "--baud",
        "19200",
        "--set",
        "bridge=0.5",
    ]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            write_stand(process.stdout.readline().strip())
            assert read(code=3)["normal_force"]["raw"] == 0.5
            print("brige=1\nbridge=1.25", file=process.stdin, flush=True)
            said = "".join(takewhile(lambda line: "= 1.25" not in line, process.stderr))
            assert "SIMULATED" in said and "Did you mean bridge?" in said
            assert read(code=3)["normal_force"]["raw"] == 1.25
        finally:
            process.terminate()


def test_what_an_emulated_instrument_gives_is_marked_as_simulated_while_it_is_served():
    Path("points.csv").write_text("reference,reading\n0,0\n100,0.501\n200,1\n300,1.5\n")
    command = [TRIBORIG, "emulate", "amplifier.toml", "--address", "7", "--set", "bridge=1", "--tcp"]
    with subprocess.Popen(command, text=True, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        try:
            write_stand(process.stdout.readline().strip())
            table = ("--table", "points.csv", "--x-unit", "N", "--y-unit", "mV/V")
            triborig("calibrate", "normal_force", "--stand", "stand.toml", *table)
            (file,) = Path().glob("normal_force*.toml")
            file.write_text(
                edited(file.read_text("utf-8"), ("simulated = false", "simulated = true")), "utf-8"
            )
            assert "SIMULATED" in triborig("read", "--stand", "stand.toml").stderr
            assert read()["normal_force"]["value"] == pytest.approx(200, abs=0.2)
            stand = load_stand(Path("stand.toml"))
            assert stand.simulated and not stand.allows_slip
        finally:
            process.kill()
    assert not load_stand(Path("stand.toml"), wiring_only=True).simulated
    with pytest.raises(InputError, match="simulated, and the stand is real"):
        load_stand(Path("stand.toml"))


def test_a_printed_profile_is_a_profile_to_start_from():
    names = [each["name"] for each in json.loads(triborig("profiles", "--json").stdout)["profiles"]]
    assert {"me-gsv8", "korad-ka3005p", "scpi-supply", "mt-sics", "line-stream"} <= set(names)
    Path("mine.toml").write_text(triborig("profiles", "scpi-supply").stdout, "utf-8")
    assert json.loads(triborig("profiles", "mine.toml", "--json").stdout)["outputs"] == ["current"]


@pytest.mark.parametrize("text", re.findall(r"```toml\n(protocol.*?)```", MANUAL, re.S))
def test_the_manuals_profiles(text):
    Path("mine.toml").write_text(text, "utf-8")
    assert triborig("profiles", "mine.toml").stdout == text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('protocol = "profibus"', 'mine.toml: protocol = "profibus": unknown protocol'),
        (
            PROFILE.replace("word_order", "wordorder"),
            r"\[value.bridge\] wordorder: .*Did you mean word_order",
        ),
        ('value.x = { pattern = "x", column = 1 }', "protocol: this is missing"),
        (PROFILE.replace("40017", "17"), r"mine.toml: \[value.bridge\] register = 17: .*count from 40001"),
        (
            'protocol = "ascii"\nvalue.x = { request = "{adress}", reply = "(?P<value>.)" }',
            r"\[value.x\] request",
        ),
        ('protocol = "line-stream"\nvalue.x = { pattern = "(?P<value>1)", example = "2" }', "does not fit"),
    ],
)
def test_a_bad_profile(text, message):
    Path("mine.toml").write_text(text, "utf-8")
    assert re.search(message, triborig("profiles", "mine.toml", code=2).stderr)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("scan no-port --addresses 9-3", "ranges, like 1-10,16"),
        ("scan no-port --framing 9X1", '"8N1"'),
        ("scan no-port --modbus rtu --framing 7E1", "nothing to ask"),
        ("scan no-port --trace amplifier.toml", "not a trace"),
        ("emulate amplifier.toml --set bridge=1,500", "comma"),
        ("emulate delta-vfd --set fault=70000", "does not fit"),
        ("emulate amplifier.toml --address 0", "broadcast"),
    ],
)
def test_bad_options(arguments, message):
    assert message in triborig(*arguments.split(), code=2).stderr
