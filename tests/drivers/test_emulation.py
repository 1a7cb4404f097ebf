"""Each profile, served by the simulator and read by its driver."""

import os
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.clock import WallClock
from drivers.connect import connect
from drivers.profile import bundled_names, default_address, profile_model
from drivers.transport.line import Line
from drivers.transport.ports import PortSettings
from rig.stand.profiles import find_profile
from sim.emulated.instrument import WIRE, Emulation
from sim.server import Server
from sim.virtual_time import VirtualClock
from sim.wire import memory_ports
from tests.drivers.test_own_modbus import PLC
from tests.drivers.test_text_instruments import MOTOR
from tests.drivers.wire import with_crc

STORED = Path(__file__).parents[1] / "formats/v1"
PROFILES = [
    *(name for name in bundled_names() if name != "labjack-t7-stream"),  # It has two ports.
    *sorted(str(each.relative_to(STORED)) for each in STORED.rglob("*-profile.toml")),
]


def served(profile, address=None, **line):
    profile = find_profile(profile, STORED)[0] if isinstance(profile, str) else profile
    address = default_address(profile) if address is None else address
    emulation, clock = Emulation(profile, address, **line), VirtualClock()
    settings = PortSettings(WIRE, **line)
    return emulation, connect(
        "it", profile, Line(settings, clock, memory_ports(emulation.wires, clock)), address
    )


@pytest.mark.parametrize("name", PROFILES)
def test_every_value_shows_what_it_is_set_to(name):
    profile = find_profile(name, STORED)[0]
    for key, value in profile.value.items():
        emulation, device = served(profile)
        is_bit = (
            getattr(value, "mask", None) or getattr(value, "words", None) or getattr(value, "function", 3) < 3
        )
        for number in (1, 0) if is_bit else (value.offset + 7 * value.scale, value.offset + 2 * value.scale):
            emulation.set(key, number)
            reading = device.read(key)[key]
            assert (reading.value, reading.fault) == (pytest.approx(number), None), key


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("laumas-tlb", "gross"),
        ("mt-sics", "weight"),
        ("line-stream", "weight"),
        ("line-stream", "column_2"),
        ("me-gsv8", "channel_1"),
        ("redlion-cub5", "count_a"),
        ("scpi-supply", "current"),
    ],
)
def test_a_negative_value_and_a_fault(name, key):
    emulation, device = served(name, 5)
    emulation.set(key, -1234)
    assert device.read(key)[key].value == -1234
    emulation.set(key, None)
    assert device.read(key)[key].fault


@pytest.mark.parametrize(
    ("name", "key", "number"),
    [("delta-vfd", "fault", -1), ("korad-ka3005p", "current", 12), ("delta-vfd", "fault", None)],
)
def test_what_the_instrument_could_not_show_is_refused(name, key, number):
    with pytest.raises(ValueError, match=r"fit|no line|no way"):
        served(name)[0].set(key, number)


def parsed(text):
    document = tomllib.loads(text)
    return profile_model(document).model_validate(document)


@pytest.mark.parametrize(
    ("profile", "output", "follows", "line"),
    [
        ("delta-vfd", "frequency", "output_frequency", {"modbus_ascii": True}),
        ("riden-rd60xx", "current", "current", {}),
        ("korad-ka3005p", "current", "current", {}),
        ("scpi-supply", "current", "current", {}),
        (parsed('protocol = "modbus"' + PLC), "speed", "speed", {}),
        (MOTOR, "speed", "speed", {}),
    ],
)
def test_an_output_starts_and_stops(profile, output, follows, line):
    _, device = served(profile, **line)
    for number in (2, 0):
        device.write(output, number)
        assert device.read(follows)[follows].value == pytest.approx(number)


@pytest.mark.parametrize(
    "reply",
    [
        r"(?P<value>.*)",
        r"^\s*W[:=]\s*(?P<value>[-+]?\d+(\.\d+)?)\s*kg$",
        r"[A-Z]{2},(?P<value>[+-]\d{4}\.\d{2})[^,]",
        r"(?P<negative>-)?(?P<value>\d+\.\d);\w+",
        r"(?P<value>[+-]\d\.\d+E[+-]\d\d)",
        r"#(?P<address>\d{3}) (?:ERR|(?P<value>[-\d. ]{9}))",
    ],
)
def test_a_reply_is_made_up_from_its_pattern(reply):
    emulation, device = served(
        parsed(f"protocol = 'ascii'\nvalue.x = {{ request = '?', reply = '{reply}' }}"), 4
    )
    emulation.set("x", -12.5)
    assert device.read("x")["x"].value == -12.5


LISTENERS = [served(*each) for each in [("riden-rd60xx",), ("korad-ka3005p",), ("icpdas-7080",)]]
LISTENERS.append(served("delta-vfd", modbus_ascii=True))


@given(st.sampled_from([1, 2, 3, 4, 5, 6, 16]), st.binary(max_size=12))
def test_an_emulated_instrument_still_answers_after_any_bytes(function, noise):
    for emulation, device in LISTENERS:
        emulation.wire.exchange(noise)
        emulation.wire.exchange(with_crc(f"01 {function:02X}{noise.hex()}"))
        (reading,) = device.read(next(iter(emulation.state.values))).values()
        assert reading.fault is None


def test_without_pseudo_terminals_the_same_bytes_go_over_tcp(monkeypatch):
    def none_left():
        raise OSError("out of pty devices")

    monkeypatch.setattr(os, "openpty", none_left, raising=False)
    profile, clock = find_profile("laumas-tlb", STORED)[0], WallClock()
    emulation = Emulation(profile)
    emulation.set("gross", 12.5)
    server = Server(emulation, clock, tcp=False)
    line = Line(PortSettings(server.ports[WIRE], timeout=30), clock)
    try:
        assert server.ports[WIRE].startswith("socket://127.0.0.1:")
        assert connect("it", profile, line, 1).read("gross")["gross"].value == 12.5
    finally:
        line.close()
        server.close()
