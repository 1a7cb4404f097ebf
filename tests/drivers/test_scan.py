"""Scans of simulated lines, in virtual time."""

import pytest

from drivers.errors import PortError
from drivers.profile import bundled_profile
from drivers.scan.found import Named, Scope
from drivers.scan.search import Scan
from drivers.transport.ports import PortSettings
from sim.emulated.instrument import Emulation
from sim.modbus import ModbusBus
from sim.parts.instruments import PulseCounter, RateMeter, WeightTransmitter
from sim.virtual_time import VirtualClock
from sim.wire import MemoryPort, Piece, Stream, Wire
from tests.rig.virtual import Unplugged


def scanned(wire, framing="8N1", port="test", **scope):
    """At other settings than its own, the instrument hears nothing and its stream is noise."""
    clock, sent = VirtualClock(), []
    noise = wire.stream and Stream(wire.stream.period, lambda: b"\xf8\x80\n" * 3)

    class Tapped(MemoryPort):
        def write(self, data):
            sent.append(data)
            super().write(data)

    def opener(settings):
        right = "://" in port or (settings.baud, settings.framing) == (wire.baud, framing)
        return Tapped(port, wire if right else Wire(Unplugged(), 9600, False, stream=noise), clock)

    scan = Scan(Scope(port, **scope), clock, opener)
    scan.run()
    scan.sent, scan.seconds = sent, clock.now()
    return scan


def transmitters(*addresses, baud=9600, delay=0.002, **framing):
    devices = {address: WeightTransmitter(lambda: 9.80665, 100) for address in addresses}
    for device in devices.values():
        device.delay = delay
    return Wire(ModbusBus(devices, **framing), baud, True)


def test_every_address_on_the_line_is_found_with_its_settings_by_reads_alone():
    scan = scanned(transmitters(3, 17, 200, baud=19200), "8E1")
    assert [each.address for each in scan.found] == [3, 17, 200]
    assert {(each.protocol, each.settings.baud, each.settings.framing) for each in scan.found} == {
        ("modbus-rtu", 19200, "8E1")
    }
    texts = {b"IOUT1?", b":MEAS:CURR?\n", b"SI\r\n", b"N0TC*", b"$012\r", b"$012B7\r"}
    for request in set(scan.sent) - texts:
        assert request[0] != 0
        assert request[3:13] == b"0300000001" or request[1:6] == b"\3\0\0\0\1"
    assert scan.seconds < 90


def test_function_4_keeps_function_3_off_the_line_and_a_refusal_shows_the_device():
    scan = scanned(transmitters(1), function=4, addresses=[1, 2], modbus="rtu")
    assert [each.address for each in scan.found] == [1]
    assert {request[1] for request in scan.sent} == {4}


def test_a_delta_drive_as_it_leaves_the_factory():
    (found,) = scanned(transmitters(1, ascii=True), "7N2").found
    assert (found.protocol, found.settings.modbus_ascii, found.settings.framing) == (
        "modbus-ascii",
        True,
        "7N2",
    )


@pytest.mark.parametrize("asked", [range(1, 6), [2, 3, 5]])
def test_slow_devices_are_found_at_their_own_addresses(asked):
    scan = scanned(
        transmitters(2, 3, 5, delay=0.08), bauds=[9600], framings=["8N1"], addresses=asked, modbus="rtu"
    )
    assert [each.address for each in scan.found] == [2, 3, 5]


def test_an_echoing_adapter_is_noticed_and_is_no_device():
    wire = transmitters(2)
    wire.interfere = lambda request: [Piece(0.001, request), *wire.answer(request)]
    (found,) = scanned(wire, addresses=[1, 2, 3], bauds=[9600]).found
    assert (found.address, found.settings.echo) == (2, True)


def test_text_instruments_are_known_by_their_replies():
    (meter,) = scanned(
        Wire(RateMeter(5, lambda: None, 0.5), 9600, False), "7O1", bauds=[9600], addresses=[5]
    ).found
    assert (meter.profile, meter.address, meter.settings.framing) == ("redlion-cub5", 5, "7O1")
    (counter,) = scanned(Wire(PulseCounter(lambda: None, 60, True, 0), 38400, False), addresses=[1]).found
    assert (counter.profile, counter.checksum, counter.identity) == ("icpdas-7080", True, "!017080")
    assert list(counter.readings) == ["frequency_0", "frequency_1"]


def test_with_a_profile_its_values_are_shown():
    named = Named("laumas-tlb", bundled_profile("laumas-tlb"))
    (found,) = scanned(transmitters(1), profile=named, addresses=[1]).found
    assert (found.readings["gross"].value, found.readings["gross"].unit) == (1.0, "kg")


@pytest.mark.parametrize(("profile", "name"), [("me-gsv8", "channel_2"), ("line-stream", "weight")])
def test_a_stream_is_found_by_listening(profile, name):
    emulation = Emulation(bundled_profile(profile), baud=38400, rate=50)
    emulation.set(name, 2.5)
    scan = scanned(emulation.wire)
    (found,) = scan.found
    assert (found.profile, found.settings.baud, found.readings[name].value) == (profile, 38400, 2.5)
    assert found.rate == pytest.approx(50, rel=0.05) and not scan.sent


def test_nothing_is_sent_into_someone_elses_traffic():
    scan = scanned(
        Wire(Unplugged(), 9600, False, stream=Stream(0.1, lambda: bytes.fromhex("010300060008A40D")))
    )
    assert not (scan.found or scan.sent)
    assert "another master" in scan.notes[0]


def test_a_tcp_device_that_answers_to_every_address_is_one_device():
    scan = scanned(transmitters(*range(256), tcp=True), port="tcp://127.0.0.1")
    assert [(each.protocol, each.address) for each in scan.found] == [("modbus-tcp", 1)]


def test_settings_that_the_port_refuses_are_passed_over_unless_it_refuses_all():
    clock, wire = VirtualClock(), transmitters(2)

    def opener(settings: PortSettings):
        if settings.framing != "8N1":
            error = PortError("refused")
            error.setting_refused = True
            raise error
        return MemoryPort("test", wire, clock)

    scan = Scan(Scope("test", [9600], ["8E1", "8N1"], [2]), clock, opener)
    scan.run()
    assert len(scan.found) == 1
    with pytest.raises(PortError, match="refused"):
        Scan(Scope("test", framings=["8E1"]), clock, opener).run()
