"""The tribometers' stand files, for a real stand and for the simulator."""

from collections.abc import Mapping

from rig.stand.starters import BOARD, Plant, commented, filled

_TRANSMITTERS = """\
[bus.gauges]
port = "{gauges}"
baud = 115200

[instrument.friction_cell]
profile = "laumas-tlb"
bus = "gauges"
address = 2

[channel.friction_force] # or [channel.friction_torque]
from = "friction_cell.gross"
rate = "25 Hz"
max = "100 N" # an interlock: one reading above it stops the machine
"""
_LOAD_CELL = """\
[instrument.load_cell]
profile = "laumas-tlb"
bus = "gauges"
address = 1

[channel.normal_force]
from = "load_cell.gross"
rate = "25 Hz"
max = "120 N"
"""
_AMPLIFIER = """\
[bus.gauges] # A friction loop needs force and position on one clock, so one amplifier streams both.
port = "{gauges}"
baud = 230400

[instrument.amplifier]
profile = "me-gsv8"
bus = "gauges"

[channel.friction_force]
from = "amplifier.channel_1"
unit = "N"
rate = "250 Hz" # what the amplifier is set to send
max = "100 N" # an interlock: one reading above it stops the machine
"""
_STREAMED_LOAD = """\
[channel.normal_force]
from = "amplifier.channel_2"
unit = "N"
rate = "250 Hz"
max = "120 N"
"""
_POSITION = """\
[channel.position]
from = "amplifier.channel_3"
unit = "mm"
rate = "250 Hz"
max = "15 mm"
"""
_INVERTER = """\
[bus.inverter] # on its own, so that a stop never waits for another instrument
port = "{inverter}"
baud = 38400
framing = "{inverter_framing}"

[instrument.inverter]
profile = "delta-vfd"
bus = "inverter"
address = 1

[output.spindle_speed]
to = "inverter.frequency"
scale = "30 rpm/Hz"
max = "1500 rpm" # higher set points are refused
"""
_TACHOMETER = """\
[bus.tachometer]
port = "{tachometer}"
baud = 38400

[instrument.counter]
profile = "icpdas-7080"
bus = "tachometer"
address = 1
checksum = true

[channel.spindle_speed]
from = "counter.count_0"
pulses_per_revolution = 1000
max = "1650 rpm"
"""
_BOARD_PARTS = {
    "gauges": BOARD.format(bus="gauges")
    + """
[channel.friction_force] # It gives raw counts until: triborig calibrate friction_force --stand stand.toml
from = "board.cell_1"
rate = "10 Hz" # or 80 Hz, with the HX711's RATE pin high
max = "100 N" # an interlock: one reading above it stops the machine

[output.spindle_speed]
to = "board.stepper"
scale = "0.0375 rpm/Hz" # 60 over the steps in one turn of the disk, here 1600
max = "300 rpm" # higher set points are refused
coast_down = "1 s"
""",
    "load_cell": """\
[channel.normal_force]
from = "board.cell_2"
rate = "10 Hz"
max = "120 N"
""",
    "tachometer": """\
[channel.spindle_speed]
from = "board.travel"
pulses_per_revolution = 800 # four for each line of the encoder
max = "330 rpm"
""",
}
_DRIVE = {"inverter": _INVERTER, "tachometer": _TACHOMETER}
_WITHOUT = {
    "inverter": "# Without these three tables, the operator is asked to switch the motor.",
    "position": "# Without a position there are no friction loops.",
    "load_cell": "# Without a load cell, the load is taken to be the dead weight that is asked for.",
    "tachometer": "# Without a tachometer, the speed is taken to be the one that is set.",
}
_NOT_AT_FIRST = ("load_cell", "tachometer")
"""A new stand file has these parts as comments."""


def pin_on_disk(lines: Mapping[str, str], plant: Plant | None) -> str:
    size = 'track_radius = { value = "16 mm", u = "0.02 mm" }'
    parts = {"gauges": _TRANSMITTERS, "load_cell": _LOAD_CELL, **_DRIVE}
    return _text("pin-on-disk", size, _BOARD_PARTS if "own_board" in lines else parts, lines, plant)


def reciprocating(lines: Mapping[str, str], plant: Plant | None) -> str:
    size = 'stroke = { value = "10 mm", u = "0.02 mm" } # from end to end'
    gauges = {"gauges": _AMPLIFIER, "position": _POSITION, "load_cell": _STREAMED_LOAD}
    return _text("reciprocating", size, gauges | _DRIVE, lines, plant)


def _text(
    rig: str, size: str, wanted: Mapping[str, str], lines: Mapping[str, str], plant: Plant | None
) -> str:
    parts = []
    for name, tables in wanted.items():
        if plant is None:
            text = tables.format(**lines)
            if name in _NOT_AT_FIRST:
                text = commented(text)
            parts.append(f"{_WITHOUT[name]}\n{text}" if name in _WITHOUT else text)
        elif plant.get(name) not in ("manual", "absent"):
            parts.append(tables.format(**lines))
    return filled(__package__, {**lines, "rig": rig, "size": size, "parts": "\n".join(parts).rstrip()})
