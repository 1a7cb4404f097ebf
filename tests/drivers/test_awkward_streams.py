"""The forms in which real boards print their lines, and a board's own clock."""

import math
from random import Random

import numpy as np
import pytest
from pydantic import ValidationError

from drivers.connect import connect
from drivers.errors import BadReply, NoReply, Restarted
from drivers.transport.line import Line
from drivers.transport.ports import PortSettings
from sim.emulated.instrument import Emulation
from sim.virtual_time import VirtualClock
from sim.wire import memory_ports
from tests.drivers.test_stream_changes import COLUMNS, heard, numbers, own_profile, paced, samples
from tests.drivers.test_streams import LINES, all_frames, chopped

TIMED = "clock = {{ column = 1, {} }}\nvalue.load = {{ column = 2 }}\n"
MILLIS = own_profile(TIMED.format('unit = "ms"'))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("Load_cell output val: 12.30", [12.3]),
        ("Load_cell 1 output val: 12.30    Load_cell 2 output val: -4.50", [12.3, -4.5]),
        ("Load (kg): 12.3, Speed (rpm): 300", [12.3, 300]),
        ("12.3kg,300rpm", [12.3, 300]),
        ("load=12.3N;humidity=45%", [12.3, 45]),
        ('{"load": 12.3, "rpm": 300}', [12.3, 300]),
        ('{"cell":{"raw":-83412,"kg":"1.5"},"t":[2e1,21],"on":true}', [-83412, 1.5, 20, 21, 1]),
        ("12:30:05.120 -> 12.3 4", [12.3, 4]),
        ("2026-03-01 12:30:05,12.3,4", [12.3, 4]),
        ("[  5230] Load_cell output val: 12.30", [12.3]),
        ("5230: 12.3kg", [12.3]),
        ("5230ms,12.3", [5230, 12.3]),
        ("100,200.5", [100, 200.5]),
    ],
)
def test_the_bundled_profile_reads_the_columns_of(line, expected):
    assert [heard([line] * 2, f"column_{n + 1}") for n in range(len(expected))] == [[x, x] for x in expected]


@pytest.mark.parametrize("form", ["{}: {} g", "[{}] {} g", "Load cell {}: {} g"])
@pytest.mark.parametrize("name", ["column_1", "weight"])
def test_sensors_that_take_turns_are_not_one_value_with_a_clock(form, name):
    assert numbers(heard([form.format(1, 45), form.format(2, 99)] * 9, name)) == []


def test_a_word_between_columns_keeps_its_place():
    assert heard(["5 ok load: 3"] * 2, "column_3") == [3, 3]
    assert heard(["ERR load: 3"] * 2, "column_2") == [3, 3]


@pytest.mark.parametrize(
    ("usual", "changed"),
    [
        ("45kg,300rpm", "99lb,300rpm"),
        ("45kg,300rpm", "45,300rpm"),
        ("45,300", "45g,300"),
        ("45kg,300rpm", "300rpm,45kg"),
        ("Load_cell output val: 45", "Load_cell raw val: 83412"),
        ("Load (kg): 45", "Load (lb): 99"),
        ('{"load":45,"oil":25}', '{"oil":25,"load":45}'),
        ('{"load":45,"oil":25}', '{"oil":25}'),
        ('{"load":45,"oil":25}', '{"load":4'),
        ('{"load":45,"unit":"kg"}', '{"load":99,"unit":"lb"}'),
        ("45 g", "1,234.5 g"),
    ],
)
def test_another_shape_or_unit_is_never_good(usual, changed):
    found = heard([usual] * 3 + [changed] * 5 + [usual] * 2)
    assert len(found) == 10 and numbers(found) == [45] * 5 and numbers(found[3:8]) == []


@pytest.mark.parametrize("missing", ["nan", "null", "NaN", '"open"', "ovf"])
def test_a_json_value_without_a_number_is_flagged_alone(missing):
    lines = ['{"a":1,"b":2}'] * 2 + [f'{{"a":{missing},"b":2}}']
    assert (heard(lines), heard(lines, "column_2")) == ([1, 1, "fault"], [2, 2, 2])


@pytest.mark.parametrize(
    ("line", "banner"),
    [
        ("Load_cell output val: {}", ["Starting...", "Startup is complete"]),
        ("Load_cell output val: {}", ["Tare offset value: 8234"]),
        ('{{"load":{}}}', ['{"status":"ready"}']),
        ("[5230] {}kg", ["[0] Taring"]),
    ],
)
def test_a_banner_among_such_lines_is_a_restart(line, banner):
    found = heard([*banner, line.format(45), line.format(45), 1.8, *banner, line.format(0)])
    assert [each for each in found if each not in (BadReply, NoReply)] == [45, 45, Restarted, 0]


@pytest.mark.parametrize(
    ("line", "name", "expected"),
    [
        ("1,234.5 g", "weight", 1234.5),
        ("ST,GS,-1,234,567 g", "weight", -1234567),
        ("12,000.0 N", "force", 12000),
        ("12:30:05 1,234.5 g", "weight", 1234.5),
        *((line, "weight", BadReply) for line in ["1,234 g", "1,23.5 g", "1.234,5 g", "0,234.5 g", "12,5 g"]),
        *((line, "column_1", BadReply) for line in ["1,234.5 g", "Weight: 1,234g"]),
    ],
)
def test_a_comma_between_thousands_is_read_only_where_it_can_be_nothing_else(line, name, expected):
    assert heard([line] * 3, name) == [expected] * 3


def test_a_profile_settles_what_a_comma_is():
    grouped = own_profile('value.column_1 = { column = 1, thousands_mark = "," }')
    assert heard(["999g", "1,234g", "1,234.5g", "1,23g"], profile=grouped) == [999, 1234, 1234.5, "fault"]
    german = own_profile('value.column_1 = { column = 1, thousands_mark = ".", decimal_mark = "," }')
    assert heard(["1.234,5 g", "1.234 g"], profile=german) == [1234.5, 1234]
    assert heard(["1,234.5 g"] * 2, "column_2", own_profile("columns = 3\n" + COLUMNS)) == [234.5] * 2
    with pytest.raises(ValidationError, match="are the same"):
        own_profile('value.load = { column = 1, thousands_mark = "." }')


@pytest.mark.parametrize(
    ("clock", "printed"),
    [
        ('column = 1, unit = "ms"', lambda ms: f"{ms + 5000},{{}}"),
        ('column = 1, unit = "ms"', lambda ms: f"{(2**32 - 3000 + ms) % 2**32},{{}}"),
        ('column = 1, unit = "us"', lambda ms: f"{(1000 * ms - 3_000_000) % 2**32}us,{{}}"),
        ('column = 1, unit = "us"', lambda ms: f"{(1000 * ms - 3_000_000) % 2**32 - 2**31},{{}}"),
        ("column = 1, wraps_at = 1024", lambda ms: f'{{{{"t":{ms % 1024},"load":{{}}}}}}'),
        ("", lambda ms: f"[{ms}] 0 {{}}"),
        ("", lambda ms: f"{'23:59' if ms < 3000 else '00:00'}:{(57 + ms / 1000) % 60:06.3f} -> 0 {{}}"),
    ],
)
def test_a_boards_clock_dates_lines_that_keep_no_beat_and_come_in_bursts(clock, printed):
    sent = np.cumsum(np.random.default_rng(1).integers(5, 40, 300))
    pieces = [
        (math.ceil(ms / 100) / 10 + 0.2, printed(int(ms)).format(number).encode() + b"\r\n")
        for number, ms in enumerate(sent)
    ]
    frames = all_frames(own_profile(f"clock = {{ {clock} }}\nvalue.load = {{ column = 2 }}"), pieces, "load")
    assert samples(frames, "load") == list(range(300))
    times = np.array([each.time for each in frames])
    assert (np.diff(times) > 0).all() and (times <= [time + 0.011 for time, _ in pieces]).all()
    assert np.percentile(np.abs(np.diff(times) - np.diff(sent) / 1000), 95) < 0.001


@pytest.mark.parametrize(
    ("between", "expected"), [([], [BadReply, Restarted, 0]), (["Taring..."], [Restarted, 0, 0, 0])]
)
def test_a_clock_that_begins_again_is_one_restart(between, expected):
    lines = ["9000,45", "9020,45", "9040,45", 0.3, *between, "100,0", "120,0", "140,0"]
    frames = all_frames(MILLIS, paced(*lines), "load")
    assert samples(frames, "load") == [45, 45, 45, *expected]
    assert (np.diff([each.time for each in frames]) > 0).all()


@pytest.mark.parametrize(("spoilt", "result"), [("1040", BadReply), ("99040", 3), ("9x40", BadReply)])
def test_one_spoilt_time_is_no_restart(spoilt, result):
    lines = ["9000,1", "9020,2", f"{spoilt},3", "9060,4", "9080,5"]
    frames = all_frames(MILLIS, paced(*lines), "load")
    assert samples(frames, "load") == [1, 2, result, 4, 5]
    assert [each.time for each in frames if each.readings][-2:] == pytest.approx([0.28, 0.3], abs=0.011)


@pytest.mark.parametrize("clock", [None, "{ column = 1 }", '{ unit = "us" }'])
def test_any_bytes_give_finite_numbers_or_faults_at_rising_times(clock):
    random = Random(7)
    profile = own_profile(f"clock = {clock}\n" + COLUMNS) if clock else LINES
    parts = [
        *'{}[]":,,.  -\t\n\n\n',
        "1",
        "23",
        "456",
        "9" * 400,
        "[" * 600,
        "1e999",
        "nan",
        "kg",
        "a b:",
        "\\",
    ]
    parts += ["12:30:05 ", "[77] ", '{"a":', "1,234.5"]
    for _ in range(60):
        noise = "".join(random.choices(parts, k=60)).encode() + random.randbytes(20)
        data = b"\n[1] 1,2\n[2] 2,2\n" * random.randint(0, 1) + noise + b"\n"
        pieces = [(0.01 * n, piece) for n, piece in enumerate(chopped(data, random, 300))]
        frames = all_frames(profile, pieces, *profile.value)
        assert all(r.fault or math.isfinite(r.value) for each in frames for r in each.readings.values())
        assert (np.diff([each.time for each in frames]) >= 0).all()


@pytest.mark.parametrize("clock", ["{ column = 1 }", '{ unit = "s" }'])
def test_the_twin_keeps_time_and_takes_set_points(clock):
    profile = own_profile(
        f"clock = {clock}\n"
        "value = { wanted = { column = 2 }, speed = { column = 3 } }\n"
        '[output.speed]\nrequest = "{{\\"v\\":{value:.1f}}}\\n"\nread_back = "wanted"\n'
        'motion = { forward = "GO\\n", stop = "STOP\\n", actual = "speed" }'
    )
    time = VirtualClock()
    line = Line(PortSettings("instrument"), time, memory_ports(Emulation(profile).wires, time))
    twin = connect("twin", profile, line, 1)
    assert twin.read("speed")["speed"].value == 0
    for speed in (120.5, 0):
        twin.write("speed", speed)
        assert twin.read("speed")["speed"].value == speed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('output.x = { request = "S{value:d}", read_back = "nothing" }', r"Add a \[value.nothing\]"),
        ('output.x = { request = "{a}{value:d}", read_back = "column_1" }', r"\[output.x\] request: write"),
        ('heartbeat = { send = "H", every_ms = 500 }', "only for an output"),
        (
            'heartbeat = { send = "1", every_ms = 500 }\n[output.x]\nrequest = "S{value:d}"\n'
            'read_back = "column_1"\nswitch = { on = "1", off = "0", actual = "column_2" }',
            "would start x again",
        ),
    ],
)
def test_a_profile_that_cannot_work_is_refused(text, message):
    with pytest.raises(ValidationError, match=message):
        own_profile(COLUMNS + text)
