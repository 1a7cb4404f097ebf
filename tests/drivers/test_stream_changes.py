"""A stream that changes its shape, a value that stops, and a board that restarts."""

import math
import tomllib

import pytest

from drivers.connect import connect
from drivers.errors import BadReply, PortError, Restarted
from drivers.profile import profile_model
from drivers.transport.line import Line
from drivers.transport.ports import PortSettings
from tests.drivers.test_streams import GSV, LINES, all_frames, gsv_frame, streaming

TURNS = r"""
value.load = { pattern = 'L=(?P<value>\d+\.\d)' }
value.oil = { pattern = 'T=(?P<value>\d+\.\d)' }
"""
COLUMNS = "value = { column_1 = { column = 1 }, column_2 = { column = 2 } }\n"


def own_profile(text):
    document = tomllib.loads('protocol = "line-stream"\n' + text)
    return profile_model(document).model_validate(document)


def paced(*lines):
    """The lines come 20 ms apart. A number stands for so many seconds of silence."""
    time, pieces = 0.2, []
    for line in lines:
        if isinstance(line, float):
            time += line
        else:
            data = line if isinstance(line, bytes) else line.encode("latin-1") + b"\r\n"
            pieces.append((time := time + 0.02, data))
    return pieces


def samples(frames, name):
    """What a channel gets: a number, "fault", or the class of an error."""
    own = [frame for frame in frames if frame.error or name in frame.readings]
    return [
        type(f.error) if f.error else "fault" if f.readings[name].fault else f.readings[name].value
        for f in own
    ]


def heard(lines, name="column_1", profile=LINES):
    return samples(all_frames(profile, paced(*lines), name), name)


def numbers(found):
    return [each for each in found if isinstance(each, float)]


def lose_port(device, port, *names):
    read = port.read

    def gone(wait):
        port.read = read
        raise PortError("gone")

    port.read = gone
    return device.frames(*names)


def drain(device, port, pieces, *names):
    port.coming = [(port.clock.now() + time, data) for time, data in pieces]
    frames = device.frames(*names)
    while port.coming:
        port.clock.sleep(0.01)
        frames += device.frames(*names)
    return frames


@pytest.mark.parametrize(
    ("usual", "changed"),
    [
        ("45.0 40.05 25.24", "40.05 25.24"),
        ("45.0", "2,500.0"),
        ("45.0", "45,1"),
        ("45.0 40.05", "45,1"),
        ("45.0,40.05", "40.05;45.0"),
        ("load:45.0 oil:25.2", "oil:25.2 load:45.0"),
        ("load:45.0", "temperature:25.2"),
        ("45.0,kg", "99.2,lbs"),
        ("45.0\t40.05\t", "40.05\t"),
    ],
)
def test_another_shape_is_flagged_for_as_long_as_it_lasts(usual, changed):
    assert heard([usual] * 3 + [changed] * 30 + [usual] * 2) == [45] * 3 + [BadReply] * 30 + [45] * 2


def test_the_usual_shape_outlasts_a_silence_and_a_reopened_port():
    device, port = streaming(LINES)
    frames = drain(device, port, paced("45 40", "45 40", 2.0, "40", "40", "40"), "column_1")
    frames += lose_port(device, port, "column_1")
    frames += drain(device, port, paced("40", "40", "40", "46 40"), "column_1")
    assert numbers(samples(frames, "column_1")) == [45, 45, 46]


@pytest.mark.parametrize("first", ["05 25.24", "Offset: 8234", "2 channels ready", "1 2 3 4", "115200"])
def test_an_odd_first_line_is_no_reading(first):
    assert heard([first] + ["45.0 40.05 25.24"] * 3) == [BadReply, 45, 45, 45]
    assert (
        streaming(LINES, *paced(first, "45 1 2", "46 1 2"))[0].read_next("column_1")["column_1"].value == 45
    )


def test_labelled_lines_that_take_turns_are_not_one_column():
    assert set(heard(["load: 45.0", "oil: 25.2"] * 12)) == {BadReply}


def test_a_profile_states_its_columns():
    profile = own_profile("columns = 1\n" + COLUMNS)
    assert heard(["2,500.0"] * 3 + ["900.1"] * 2, profile=profile) == [BadReply] * 3 + [900.1] * 2


def test_padding_a_status_word_and_a_decimal_comma_are_no_change_of_shape():
    assert heard(["  9.5   1 stable", " -9.5  10 stable", "-10.5 100 moving"]) == [9.5, -9.5, -10.5]
    assert heard(["Weight:\t1.5", "Weight:\t2"]) == [1.5, 2]
    profile = own_profile('value.column_1 = { column = 1, decimal_mark = "," }')
    assert heard(["1,5", "2", "2,5", "2.500,0"], profile=profile) == [1.5, 2, 2.5, BadReply]


def test_a_gsv_frame_with_another_count_is_flagged():
    three, two = gsv_frame(45.0, 40.0, 25.0), gsv_frame(40.0, 25.0)
    found = heard([three] * 3 + [two] * 9 + [three] * 3, "channel_1", GSV)
    assert found == [45] * 3 + ["fault"] * 9 + [45] * 3


@pytest.mark.parametrize("column", [0, 1, 2])
@pytest.mark.parametrize(
    ("separator", "cell"),
    [(" ", "-"), (" ", "unplugged"), (",", ""), ("\t", ""), (",", "ERR"), (";", "2,500.0"), (";", "1,5")],
)
def test_a_column_without_a_number_is_flagged_and_the_others_stay_good(separator, cell, column):
    names, cells = ["column_1", "column_2", "column_3"], ["1", "2", "3"]
    usual, odd = separator.join(cells), separator.join([*cells[:column], cell, *cells[column + 1 :]])
    frames = all_frames(LINES, paced(usual, usual, odd, odd, odd, usual), *names)
    for at, name in enumerate(names):
        assert samples(frames, name) == [at + 1] * 2 + ["fault" if at == column else at + 1] * 3 + [at + 1]


def test_the_only_column_turns_to_a_dash():
    assert heard(["1", "2", "-", "ERR", "3"]) == [1, 2, "fault", "fault", 3]


def test_a_value_that_misses_its_turns_is_flagged():
    both = ["L=1.0", "T=2.0"]
    frames = all_frames(own_profile(TURNS), paced(*both * 2, *["L=1.0"] * 90, *both), "load", "oil")
    assert samples(frames, "load") == [1] * 93
    assert samples(frames, "oil") == [2, 2, "fault", "fault", "fault", 2]
    flagged = next(f.readings["oil"] for f in frames if len(f.readings) == 2)
    assert math.isnan(flagged.value) and "no oil in 0.5 s" in flagged.fault


def test_a_value_whose_own_line_has_no_number_is_flagged_alone():
    frames = all_frames(own_profile(TURNS), paced("L=1.0", "T=2.0", *["L=1.0", "T=open"] * 2), "load", "oil")
    assert (samples(frames, "load"), samples(frames, "oil")) == ([1, 1, 1], [2, "fault", "fault"])


@pytest.mark.parametrize("silence", [0.0, 1.8])
@pytest.mark.parametrize(
    ("name", "line"), [("column_1", "{}"), ("column_1", "{} 20.5"), ("column_1", "{},2"), ("weight", "{} g")]
)
@pytest.mark.parametrize(
    "banner",
    [
        ["HX711 ready", "Taring..."],
        ["Taring..."],
        ["Friction rig of the lab"],
        ["\xff\xfeHX711 ready"],
        ["Firmware 1.2"],
        ["2 channels ready"],
        ["Offset: 8234"],
        [b"4", "Starting"],
    ],
)
def test_a_banner_after_readings_is_one_restart(banner, name, line, silence):
    boot = [*banner, line.format(0), line.format(0)]
    found = heard([*boot, line.format(45), silence, *boot, line.format(45), silence, *boot], name)
    assert [each for each in found if each is Restarted or isinstance(each, float)] == [
        *[0, 0, 45, Restarted] * 2,
        *[0, 0],
    ]


def test_a_number_that_a_boot_cut_short_is_no_reading():
    found = heard(["4512", "4513", b"45", 1.8, "", "Taring...", "0"])
    assert numbers(found) == [4512, 4513, 0] and found[-2] is Restarted


@pytest.mark.parametrize(
    ("name", "usual", "odd"),
    [
        *(("column_1", "45.0,1,2", odd) for odd in ["4\xb5.0,1,2", "45.0k1,2", "x#q~Zt", "qzx", "a,b,c"]),
        *(("column_1", "45.0,1,2", odd) for odd in ["load,tape,offset", "HX711 not found."]),
        ("column_1", "load:45.0 tare:1", "loap:45.0 tare:1"),
        *(("weight", "ST,GS,45kg", odd) for odd in ["Err 03", "------", "OVERLOAD", "Low battery", "NET"]),
        ("weight", "ST,GS,45kg", "ST,GS,4%kg"),
    ],
)
def test_noise_a_status_line_and_a_header_are_no_restart(name, usual, odd):
    assert heard([usual, usual, odd] * 3, name) == [45, 45, BadReply] * 3


def test_a_header_after_a_boots_silence_is_a_restart():
    assert heard(["load,tape", "45,1", "45,1", "45,1", 0.4, "load,tape", "0,1"])[-2:] == [Restarted, 0]


def test_a_profile_states_its_banner_and_the_lines_to_ignore():
    profile = own_profile("banner = '0 0'\nignore = 'Sensor ready|9 9'\n" + COLUMNS)
    lines = ["0 0", "45 1", "Sensor ready", "9 9", "46 1", "0 0", "1 1"]
    assert heard(lines, profile=profile) == [45, 46, Restarted, 1]


@pytest.mark.parametrize("method", ["read", "read_next"])
def test_a_read_raises_a_restart_that_follows_a_reading(method):
    device, port = streaming(LINES, *paced("Taring...", "45", "45"))
    read = getattr(device, method)
    assert read("column_1")["column_1"].value == 45
    port.coming = [(0.0, b"Taring...\n0\n"), (port.clock.now() + 0.1, b"0\n")]
    with pytest.raises(Restarted, match=r"^meter has restarted: it sent 'Taring\.\.\.'.*tare again"):
        read("column_1")
        read("column_1")
    assert read("column_1")["column_1"].value == 0


def test_a_restart_before_anything_was_handed_out_only_drops_the_older_lines():
    device, _ = streaming(LINES, (0.0, b"\n45\n45\nTaring...\n"), (0.2, b"0\n"))
    assert device.read("column_1")["column_1"].value == 0


@pytest.mark.parametrize(
    ("port_name", "name", "banner", "restarts"),
    [
        ("test", "column_1", [], 1),
        ("test", "column_1", ["Taring..."], 1),
        ("test", "weight", [], 0),
        ("socket://127.0.0.1:1", "column_1", [], 1),
    ],
)
def test_a_board_whose_port_is_reopened_has_restarted(port_name, name, banner, restarts):
    _, port = streaming(LINES)
    device = connect("meter", LINES, Line(PortSettings(port_name), port.clock, lambda _: port), 1)
    frames = drain(device, port, paced("45 g", "45 g"), name) + lose_port(device, port, name)
    frames += drain(device, port, paced(*banner, "0 g"), name)
    found = [each for each in samples(frames, name) if each is not BadReply]
    assert found == [45, 45, PortError, *[Restarted] * restarts, 0]


@pytest.mark.parametrize("banner", ["Waage läuft", "Весы готовы"])
@pytest.mark.parametrize("stated", [False, True])
def test_a_banner_in_any_script_is_a_restart(banner, stated):
    profile = own_profile(f"banner = '{banner}'\n" * stated + COLUMNS)
    device, port = streaming(profile)
    frames = drain(device, port, paced("45", "45", banner.encode() + b"\r\n", "0"), "column_1")
    assert samples(frames, "column_1") == [45, 45, Restarted, 0]
