"""A wrong description gets one message that names its place, before any port is opened."""

import pytest
import serial
from typer.testing import CliRunner

from analysis import InputError
from analysis.machines.derivation import Derivation
from analysis.machines.reading import read_machine
from rig.cli import app
from rig.stand.file import load_stand
from tests.machines.bearing import lab_folder

SUM = '[signal.rise]\noperator = "sum"\nof = ["oil_temperature"]\nminus = ["{}"]\nunit = "{}"\n[signal.mu]'
WRONG = [
    (
        'of = ["torque"]',
        'of = ["torqe"]',
        "[signal.mu] of: there is no channel, signal or geometry key torqe. Did",
    ),
    ('of = ["speed", "j', 'of = ["distance", "j', "in a circle: "),
    (
        'of = ["sliding_speed"]',
        'of = ["distance"]',
        "[signal.distance]: these signals are made from each other",
    ),
    (
        'per = ["load", "journal_radius"]',
        'per = ["load"]',
        '[signal.mu] unit = "": its operands give N·m / (kN)',
    ),
    ('unit = "m"\n', 'unit = "m/s"\n', '[signal.distance] unit = "m/s": its operands give m/s × s'),
    ('["speed", "journal_radius"]\nunit = "m/s"', '["speed"]\nunit = "Hz"', "its operands give rpm"),
    (', role = "motion"', "", "[output.speed]: it has no safe action"),
    (', safe = "20 degC"', "", "[output.heater]: it has no safe action"),
    ('safe = "20 degC"', 'safe = "20 N"', '[output.heater] safe = "20 N": N is not a unit of a temperature'),
    ('role = "motion"', 'role = "motion", safe = "5 rpm"', "a stop sets this output to zero"),
    ('role = "motion"', 'role = "motion", witnesses = ["torque"]', "torque is a torque, and no speed"),
    ('role = "load"', 'role = "load", safe = "1 kN"', "a stop sets this output to zero"),
    ('load = "1 kN"', 'load = "300 kN"', "[signal.mu] only_above: load trips before it gets there"),
    ('max = "3300 rpm"', 'max = "3300 rpm", tare = true', "has no zero to take off"),
    ('role = "load"', 'role = "other"', '[output.load] sets the load, so it needs role = "load"'),
    ('only_above = { load = "1 kN" }\n', "", "[signal.mu] per: near zero, load would make this mere noise"),
    (
        '"integral"',
        '"integrate"',
        'operator = "integrate": there is no such operator. Did you mean integral?',
    ),
    ('"integral"', '"guard"', "the machine has no guard"),
    ("[signal.mu]", SUM.format("20 degC", "degC"), "its operands give a difference"),
    ("[signal.mu]", SUM.format("load", "degC"), "all must have this dimension"),
    ("[signal.distance]", "[signal.torque]", "[signal.torque]: [channel.torque] has this name too"),
    ("[signal.distance]", "[signal.end]", "[signal.end]: triborig uses this name itself"),
    ("max = 0.05", 'max = "5 N"', '[signal.mu] max = "5 N"'),
    ('readouts = ["mu"', 'readouts = ["moo"', "readouts: there is no channel or signal moo"),
    ("[geometry]", 'stop_order = ["heater"]\n[geometry]', "stop_order: there is no output with"),
    ("[geometry]", 'chart = [{ lines = ["mu", "load"] }]\n[geometry]', "different dimensions"),
    ("[geometry]", '[code]\nguard = "os:system"\n[geometry]', "[code]: only the description in an installed"),
    ('unit = "mm"', 'units = "mm"', "[geometry.journal_radius] units: unknown key. Did you mean unit?"),
    ('unit = "mm"', 'unit = "millimetres of oil"', "is not a known unit"),
]


@pytest.mark.parametrize(("old", "new", "said"), WRONG)
def test_one_message_names_the_place(old, new, said, tmp_path, monkeypatch):
    monkeypatch.setattr(serial.Serial, "open", lambda port: pytest.fail("a port was opened"))
    monkeypatch.setattr("subprocess.Popen", lambda *_, **__: pytest.fail("a controller was started"))
    monkeypatch.chdir(tmp_path)
    lab_folder(tmp_path, str(tmp_path / "no-port"), description=[(old, new)])
    done = CliRunner().invoke(app, ["run", "speeds.toml", "--stand", "stand.toml", "--yes"])
    assert (done.exit_code, len(done.output.splitlines())) == (2, 1)
    assert done.output.startswith("bearing.toml: ") and said in done.output


def test_the_operators_by_hand():
    machine = read_machine(
        """
        channel.inlet = { unit = "degC" }
        channel.outlet = { unit = "degC" }
        channel.speed = { unit = "rpm" }
        signal.rise = { operator = "sum", of = ["outlet"], minus = ["inlet"], unit = "delta_degC" }
        signal.smooth = { operator = "mean", of = ["rise"], over = "0.25 s", unit = "delta_degC" }
        signal.turns = { operator = "integral", of = ["speed"], unit = "rev" }
        """,
        "m.toml",
        "m.toml",
    )
    derivation = Derivation(machine.signals, {}, {"inlet": 1.0, "outlet": 0.1, "speed": 0.1})

    def heard(channel, time, value):
        return dict(derivation.update(channel, time, value, None))

    assert heard("outlet", 0.0, 310.0) == {"rise": None, "smooth": None}
    assert heard("inlet", 0.0, 300.0) == {}
    smooth = [heard("outlet", time, 300.0 + 100 * time)["smooth"] for time in (0.1, 0.2, 0.3, 0.4)]
    assert smooth == pytest.approx([10, 15, 20, 30])
    assert heard("outlet", 3.5, 310.0)["rise"] is None  # The inlet's reading is too old by now.
    samples = [(0.0, 0.0), (0.5, 4.0), (0.6, None), (1.0, 4.0), (9.0, 4.0)]
    assert [heard("speed", *each)["turns"] for each in samples] == [0.0, 1.0, None, 3.0, 3.0]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('to = "plc.load"', 'to = "plc.load", safe = "1 kN"', "a stop releases a load"),
        ('from = "plc.load"', 'from = "plc.load", max = "900 N"', "the limit of mu acts only above 1 kN"),
        ('"25 mm"', '"0 mm"', "this must be above zero"),
        ("[output]", "[signal.moo]\nmax = 1\n[output]", "no such signal"),
    ],
)
def test_a_stand_file_cannot_undo_its_description(old, new, said, tmp_path):
    with pytest.raises(InputError, match=said):
        load_stand(lab_folder(tmp_path, stand=[(old, new)]))
