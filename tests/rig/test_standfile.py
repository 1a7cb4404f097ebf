import math
import re
from pathlib import Path

import pytest

from analysis import InputError
from rig.stand.file import load_stand, parse_stand
from rig.stand.starters import real_stand
from tests.rig.virtual import STAND, edited


def parse(*changes):
    return parse_stand(edited(STAND, *changes), "stand.toml", Path())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('max = "2000 N"', 'max = "2000"', '[channel.normal_force] max = "2000": a force needs a unit'),
        ('max = "2000 N"', "max = 2000", 'max = 2000: a force needs a unit, such as "2000 N"'),
        ('max = "2000 N"', 'max = "2000 mm"', "mm is not a unit of a force"),
        ('max = "2000 N"', 'max = "1 50 N"', "without spaces"),
        ('max = "2000 N"', 'mxa = "2000 N"', "[channel.normal_force] mxa: unknown key. Did you mean max?"),
        ('max = "1500 rpm"', 'max = "25 Hz"', "Hz is not a unit of a speed of rotation"),
        ('max = "1500 rpm"', 'max = "99999 rpm"', "does not fit a uint16 register"),
        ('roller_radius = "25 mm"', 'roller_radius = "2,500 mm"', '"2500 mm" or "2.5 mm"'),
        ('roller_radius = "25 mm"', 'roller_radius = "-25 mm"', "must be from 1 µm"),
        (
            "roller_radius",
            "roler_radius",
            "[geometry] roler_radius: unknown key. Did you mean roller_radius?",
        ),
        ('roller_radius = "25 mm"', "", "[geometry] roller_radius: this is missing"),
        ('u = "0.03 mm"', 'uu = "0.03 mm"', "unknown key uu. Did you mean u?"),
        ("[geometry]", "[geometri]", "Did you mean geometry?"),
        ("[material.roller]", "[material.roler]", "Did you mean roller?"),
        ("poisson_ratio = 0.3", "poisson_ratio = 3", "must be from 0 to 0.5"),
        ('"resultant" #', '"resultent" #', 'write "resultant", "normal" or a constant force'),
        ('rig = "cam"', 'rig = "kam"', "Did you mean cam?"),
        ('rig = "cam"', 'rigg = "cam"', "Did you mean rig?"),
        ("format_version = 1", "format_version = 2", "needs a newer triborig"),
        ("baud = 115200", 'baud = "fast"', '[bus.gauges] baud = "fast": this should be a valid integer'),
        ("baud = 115200", "baud = 115 200", "line 36"),
        ('port = "inverter"', 'port = "gauges"', "[bus.gauges] has this port too"),
        ('port = "tachometer"', 'port = "tcp://meter"', "Use socket://"),
        ('"laumas-tlb"', '"laumas"', "Did you mean laumas-tlb?"),
        ('bus = "gauges"', 'bus = "gages"', "Did you mean gauges?"),
        ("address = 2", "address = 1", "load_cell has this address"),
        ("address = 2", "address = 0", "broadcast"),
        ("tape_cell.gross", "load_cell.gross", "[channel.normal_force] reads this too"),
        ("load_cell.gross", "load_cell.gros", "Did you mean gross?"),
        ("load_cell.gross", "loadcell.gross", "Did you mean load_cell?"),
        ('from = "load_cell', 'form = "load_cell', "Did you mean from?"),
        ('unit = "rpm"', "", 'does not report its unit. Add unit = "rpm"'),
        ('unit = "rpm"', 'unit = "Hz"', "Hz is not a unit of a speed of rotation"),
        ('scale = "30 rpm/Hz"', "", 'Add a scale, like scale = "30 rpm/Hz"'),
        ('scale = "30 rpm/Hz"', 'scale = "30 rpm"', "end the scale in /Hz"),
        ("[output.spindle_speed]", "[output.spindel_speed]", "Did you mean spindle_speed?"),
        ("[channel.tape_tension]", "[channel.tape_tensoin]", "Did you mean tape_tension?"),
        (
            '[channel.tape_tension]\nfrom = "tape_cell.gross"\nrate = "50 Hz"\nmax = "1500 N"',
            "",
            "needs [channel.tape_tension]",
        ),
    ],
)
def test_a_mistake_is_named_with_its_place_and_cure(old, new, message):
    with pytest.raises(InputError, match=f"^stand.toml: .*{re.escape(message)}"):
        parse((old, new)).facts()


def test_units_become_si():
    wiring = parse().wiring
    assert wiring.channels["normal_force"].to_si["kg"](2) == 2 * 9.80665
    assert wiring.channels["normal_force"].to_si["g"](2) == pytest.approx(2e-3 * 9.80665)
    assert wiring.channels["spindle_speed"].to_si[None](60) == pytest.approx(math.tau)
    assert wiring.outputs["spindle_speed"].to_si.factor == pytest.approx(math.pi)


def test_a_pulse_rate_becomes_a_speed_only_by_a_stated_scale():
    wiring = parse(('unit = "rpm"', 'unit = "Hz"\nscale = "0.5 rpm/Hz"')).wiring
    assert wiring.channels["spindle_speed"].to_si[None](120) == pytest.approx(math.tau)


def test_limits_have_defaults():
    wiring = parse(('max = "2000 N"', ""), ('max = "1500 rpm"', "")).wiring
    force = wiring.channels["normal_force"]
    assert (force.range.low, force.range.high, force.stale_after) == (-2000, 2000, 1.0)
    assert wiring.outputs["spindle_speed"].range.high == pytest.approx(50 * math.pi)


def test_the_starter_file_is_a_whole_real_stand():
    stand = parse_stand(real_stand("cam"), "stand.toml", Path())
    assert stand.simulator is None
    assert stand.facts().physical == parse().physical()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    (tmp_path / "stand.toml").write_bytes(("# Стенд\n" + STAND).replace("\n", "\r\n").encode(encoding))
    assert load_stand(tmp_path / "stand.toml").facts() == parse().facts()


def test_a_file_in_windows_1251(tmp_path):
    text = "# Стенд\n" + STAND.replace('"2000 N"', '"2,0 кН"').replace(' rpm"', ' об/хв"')
    (tmp_path / "stand.toml").write_bytes(text.encode("cp1251"))
    assert load_stand(tmp_path / "stand.toml").facts() == parse().facts()


def test_a_mistake_in_a_users_profile_names_the_profile(tmp_path):
    (tmp_path / "own.toml").write_text('protocol = "modbus"\n[value.gross]\nregistre = 7\n')
    with pytest.raises(InputError, match=r"own.toml: \[value.gross\] registre: .* Did you mean register\?"):
        parse_stand(edited(STAND, ('"laumas-tlb"', '"own.toml"')), "stand.toml", tmp_path)
