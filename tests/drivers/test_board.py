"""The board's bytes, as docs/board.md gives them."""

import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.board.instrument import board_format
from drivers.errors import BadReply, NoReply, Rejected, Restarted
from drivers.profile import bundled_profile, bundled_text, profile_model
from drivers.streams.frames import Garbage, Rows
from tests.drivers.wire import expect_wire, instrument

PROFILE = bundled_profile("triborig-board")
NAMES = list(PROFILE.value)


def sealed(data):
    """Adds the CRC, bit by bit from its definition."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ 0x1021 if crc & 0x8000 else crc << 1) & 0xFFFF
    return data + crc.to_bytes(2, "little")


def frame(counter=0, *, clock=None, starts=7, serial="78 56 34 12", flags="05", outputs="00" * 11):
    times = (counter, counter * 10_000 if clock is None else clock)
    head = f"A5 5A 01 {serial} {starts:02x}" + "".join((n % 2**32).to_bytes(4, "little").hex() for n in times)
    inputs = "40 E2 01 00  FE FF FF FF  00 00  00 01  00 02  FF 03  9C FF FF FF  00 00 00 80"
    return sealed(bytes.fromhex(f"{head} 00 {flags} {inputs} {outputs}"))


def command(text):
    return sealed(bytes.fromhex(f"A5 C3 {text}"))


def decoded(data):
    return board_format(PROFILE).decode(data, 0.0, NAMES)


def kinds(*chunks):
    form = board_format(PROFILE)
    return [type(piece) for chunk in chunks for piece in form.split(chunk)]


def test_the_crc_here_gives_the_published_check_value():
    assert sealed(b"123456789")[-2:] == b"\xb1\x29"


def test_each_field_of_a_frame():
    readings = decoded(frame(outputs="40 42 0F 00  F4 01 00 00  02 33 01"))
    assert "top of the range" in readings.pop("analog_3").fault
    assert {name: each.value for name, each in readings.items()} == pytest.approx(
        {"cell_1": 123456, "cell_2": -2, "analog_0": 0, "analog_1": 1.25, "analog_2": 2.5, "alarm": 0}
        | {"position": -100, "travel": 2**31, "set_rate": 1000, "step_rate": 0.5}
        | {"direction": 2, "pwm": 20, "relay": 1}
    )


def test_a_cell_that_is_old_is_left_out_and_a_bad_one_is_flagged():
    assert decoded(frame(flags="04")).keys() & {"cell_1", "cell_2"} == {"cell_2"}
    readings = decoded(frame(flags="2E"))
    assert "no HX711 at cell_1" in readings["cell_1"].fault
    assert "saturated HX711 at cell_2" in readings["cell_2"].fault
    assert "skipped" in readings["position"].fault
    assert readings["travel"].fault is None


def test_lost_frames_are_counted():
    _, lost, _ = board_format(PROFILE).split(frame(4) + frame(5)[:-9] + frame(8))
    assert isinstance(lost, BadReply)
    assert "3 frames" in str(lost)


def test_no_flipped_bit_passes():
    for bit in range(8 * len(frame())):
        spoilt = bytearray(frame(1))
        spoilt[bit // 8] ^= 1 << bit % 8
        assert kinds(frame(0), bytes(spoilt), frame(2)) == [Rows, BadReply, Rows]


def test_stray_bytes_are_reported_but_not_the_end_of_a_frame_at_the_start():
    assert kinds(frame(0)[20:], frame(1), b"\0", frame(2)) == [Rows, Garbage, Rows]


@pytest.mark.parametrize("after", [frame(0), frame(5), frame(900, starts=8), frame(6, serial="00 00 00 01")])
def test_a_restart_shows_even_if_the_port_was_lost_meanwhile(after):
    form = board_format(PROFILE)
    form.split(frame(5))
    form.restart(between_frames=False)
    assert [type(piece) for piece in form.split(after)] == [Restarted, Rows]


def test_the_clock_and_the_counter_wrap():
    first, second = board_format(PROFILE).split(frame(2**32 - 1, clock=2**32 - 4000) + frame(0, clock=6008))
    assert second.seconds[0] - first.seconds[0] == pytest.approx(0.010008)


PARTS = st.one_of(
    st.binary(max_size=400),
    st.integers(0, 20).map(frame),
    st.tuples(st.integers(0, 54), st.integers(0, 55)).map(lambda ends: frame()[ends[0] : ends[1]]),
    st.binary(min_size=50, max_size=50).map(lambda body: sealed(b"\xa5\x5a\x01" + body)),
)


@given(st.lists(PARTS, max_size=12), st.lists(st.integers(0, 1500), max_size=30))
def test_any_bytes_in_any_chunks_give_the_same_pieces_and_lose_no_frame(parts, cuts):
    def pieces(chunks):
        form = board_format(PROFILE)
        found = [piece for chunk in chunks for piece in form.split(chunk)]
        assert len(form.unfinished()) < 320
        return [(type(each), getattr(each, "data", None) or str(each)) for each in found]

    data, cuts = b"".join(parts), sorted(cuts)
    whole = pieces([data])
    assert pieces(data[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)) == whole
    frames = [each for kind, each in whole if kind is Rows]
    assert all(each == sealed(each[:-2]) and each in data and decoded(each) for each in frames)
    remaining = iter(frames)
    assert all(part in remaining for part in parts if len(part) == 55 and part == sealed(part[:-2]))


def frames_from(first, outputs):
    return [(0.01 * n, frame(first + n, outputs=outputs)) for n in range(1, 40)]


def test_the_rate_is_read_back_before_the_start():
    with expect_wire(
        (command("53 40 42 0F 00"), *frames_from(0, "40 42 0F 00  00 00 00 00  00 00 00")[:12]),
        (command("44 02 00 00 00"), *frames_from(12, "40 42 0F 00  00 00 00 00  02 00 00")),
        (command("48 00 00 00 00"),),
        (command("44 00 00 00 00"),),
        baud=115200,
    ) as line:
        board = instrument(line, "triborig-board")
        board.write("stepper", -1000)
        board.beat()
        board.write("stepper", 0)


def test_a_start_that_the_board_has_not_heard_is_an_error():
    with (
        expect_wire(
            (command("53 40 42 0F 00"), *frames_from(0, "40 42 0F 00  00 00 00 00  00 00 00")),
            (command("44 01 00 00 00"),),
            baud=115200,
        ) as line,
        pytest.raises(Rejected, match="did not take the command to start"),
    ):
        instrument(line, "triborig-board").write("stepper", 1000)


def test_the_identity_is_heard_and_costs_no_frame():
    with expect_wire() as line:
        board = instrument(line, "triborig-board")
        line.open().coming = [(0.2, frame(0)), (0.21, frame(1))]
        assert board.identify() == "triborig-board 12345678"
        assert len(board.frames("cell_1")) == 2
        with pytest.raises(NoReply, match="sent no frame"):
            board.identify()


def test_the_restart_at_the_opening_of_the_port_is_waited_for_and_is_no_fault():
    with expect_wire() as line:
        left_over = frame(900, starts=6, outputs="00" * 10 + "01")
        line.open().coming = [(0.02, left_over), (2.0, frame(0, flags="00")), (2.3, frame(1))]
        board = instrument(line, "triborig-board")
        assert board.read_next("relay")["relay"].value == 0
        assert board.read_next("cell_1")["cell_1"].value == 123456


@pytest.mark.parametrize(
    ("output", "number"), [("stepper", 10_001), ("pwm", 101), ("pwm", -1), ("relay", 0.5)]
)
def test_what_the_board_would_drop_is_not_sent(output, number):
    with pytest.raises(ValueError, match="the board takes 0"):
        PROFILE.check_set_point(output, number)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("cell_2 =", "cell_3 =", "no value cell_3. Choose from"),
        ("[output.relay]", "[output.pump]", "no output pump"),
        ("stop = 0", "stop = 1", "the sketch fixes"),
        ("alarm = {}", "", r"Add a \[value.alarm\]"),
        ("alarm = {}", "alarm = { offset = -1 }", "is a code"),
    ],
)
def test_a_copy_of_the_profile_must_fit_the_sketch(old, new, told):
    document = tomllib.loads(bundled_text("triborig-board").replace(old, new))
    with pytest.raises(ValueError, match=told):
        profile_model(document).model_validate(document)
