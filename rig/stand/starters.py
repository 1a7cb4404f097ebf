"""The stand files that triborig writes: one to edit for a real stand, and the simulator's. They are the
same text but for the ports and for what only a simulation knows."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

from analysis.machines.description import Machine
from analysis.machines.reading import find_machine
from rig.stand.tables import SimulatorTable
from sim.parts.screw import HAND_SPRING

SIMULATED_HEADING = (
    "# A SIMULATED stand with illustrative constants. This file works while its simulator runs."
)

_REAL_HEADING = """\
# The ports, dimensions, uncertainties and limits below are illustrative: put in your own before a run.
# Check the wiring with: triborig read --stand stand.toml"""
_REAL_LINES = {
    "gauges": "/dev/ttyUSB0",
    "tachometer": "/dev/ttyUSB1",
    "inverter": "/dev/ttyUSB2",
    "supply": "/dev/ttyUSB3",
    "tachometer_framing": "7O1",
    "inverter_framing": "8N2",
}

BOARD = """\
[bus.{bus}]
port = "/dev/ttyACM0"
baud = 115200

[instrument.board]
profile = "triborig-board"
bus = "{bus}"
"""
"""A starter that can wire its rig to triborig's own board does so if its lines have the key `own_board`."""

_ACCESSORY = """
[bus.{bus}]
port = "{port}"
baud = {baud}

[instrument.{instrument}]
profile = "{profile}"
bus = "{bus}"
"""
_SCREW = """
[output.screw]
to = "motor.speed"
role = "load"
min = "-2 mm/s" # the speed at which a stop backs it off
max = "2 mm/s"
"""
_LOAD_LOOP = """
[loop.normal_force] # To find these values: triborig tune normal_force
output = "screw"
gain = "{gain:.3g} mm/s/N"
integral_time = "6 s"
stiffness = "{stiffness:.3g} N/mm"
gap = "{gap:.3g} mm"
"""
_OVEN = """
[channel.temperature]
from = "oven.temperature"
rate = "2 Hz"
max = "160 degC"

[output.heater]
role = "heat"
"""
_BY_SET_POINT = 'to = "oven.set_point"\nsafe = "20 degC"\nmax = "150 degC"\n'
_BY_POWER = 'to = "oven.power"\nmax = "100 %"\n'
_HEAT_LOOP = """
[loop.temperature] # To find these values: triborig tune temperature
output = "heater"
gain = "5 %/K"
integral_time = "100 s"
timeout = "30 s"
"""
_MOTOR, _HEATER = ("motor", "simulated-screw", 115200), ("oven", "simulated-heater", 19200)
_ACCESSORIES = {
    ("screw", "force"): (*_MOTOR, '\n[output.normal_force]\nto = "motor.force"\n'),
    ("screw", "speed"): (*_MOTOR, _SCREW),
    ("screw", "loop"): (*_MOTOR, _SCREW + _LOAD_LOOP),
    ("heater", "fitted"): ("oven", "simulated-oven", 19200, _OVEN + _BY_SET_POINT),
    ("heater", "power"): (*_HEATER, _OVEN + _BY_POWER),
    ("heater", "loop"): (*_HEATER, _OVEN + _BY_POWER + _HEAT_LOOP),
    ("board", "fitted"): ("board", "line-stream", 115200, ""),
    ("dial", "fitted"): ("dial", "simulated-dial", 115200, '\n[channel.wear_depth]\nfrom = "dial.depth"\n'),
}
"""Each bus and `--plant` choice has an instrument's name, profile and baud rate, and its tables."""
_SETTLES_IN = 0.8
"""The simulated screws' loops have this time constant, in seconds."""

Plant = Mapping[str, Any]


def _accessories(ports: Mapping[str, str], plant: Plant) -> str:
    stiffness = plant.get("spring", HAND_SPRING) / 1e3
    loop = {
        "gain": 1 / stiffness / _SETTLES_IN,
        "stiffness": stiffness,
        "gap": 1e3 * plant.get("gap", 5e-4) + 50 / stiffness,
    }
    return "".join(
        _ACCESSORY.format(bus=bus, port=ports[bus], instrument=instrument, profile=profile, baud=baud)
        + tables.format(**loop)
        for (bus, choice), (instrument, profile, baud, tables) in _ACCESSORIES.items()
        if bus in ports and plant.get(bus) == choice
    )


def filled(package: str, lines: Mapping[str, str]) -> str:
    """Fills in the stand.toml of a bundled machine's package."""
    return Template((resources.files(package) / "stand.toml").read_text(encoding="utf-8")).substitute(lines)


def commented(tables: str) -> str:
    return "".join(f"# {line}".rstrip() + "\n" for line in tables.splitlines())


def real_stand(rig: str, folder: Path | None = None, *, board: bool = False) -> str:
    machine = find_machine(rig, folder)
    starter = machine.code("starter")
    lines = {**_REAL_LINES, "heading": _REAL_HEADING, **({"own_board": "wanted"} if board else {})}
    text = str(starter(lines, None)) if starter else _outline(machine)
    if board and "[instrument.board]" not in text:
        text += "\n# For the board's values and outputs: triborig profiles triborig-board\n"
        text += commented(BOARD.format(bus="board"))
    return text


def _outline(machine: Machine) -> str:
    """Returns a stand file with each table that the machine needs, and a ? for what only the lab knows."""
    tables = [
        f"# Put your own values in the place of each ?.\nformat_version = 1\nrig = {json.dumps(machine.name)}"
    ]
    keys = [f'{name} = "? {key.kind.shown}"' for name, key in machine.geometry.items()]
    tables += ["\n".join(["[geometry]", *keys])] if keys else []
    tables.append('[bus.main] # one for each port\nport = "?"\nbaud = 9600')
    tables.append(
        '[instrument.first] # `triborig profiles` lists them\nprofile = "?"\nbus = "main"\naddress = 1'
    )
    tables += [
        f'[channel.{name}] # {each.kind.name}\nfrom = "first.?"' for name, each in machine.channels.items()
    ]
    tables += [
        f'[output.{name}] # {each.kind.name}\nto = "first.?"' for name, each in machine.outputs.items()
    ]
    return "\n\n".join(tables) + "\n"


def simulated_stand(
    rig: str, ports: Mapping[str, str], simulator: SimulatorTable, plant: Plant | None = None
) -> str:
    framings = {f"{bus}_framing": "8N1" for bus in ports}  # A pseudo-terminal has no parity.
    machine = find_machine(rig)
    plant = asdict(machine.code("simulator").settings(**plant or {}))
    text = str(machine.code("starter")({**ports, **framings, "heading": SIMULATED_HEADING}, plant))
    return (
        text
        + _accessories(ports, plant)
        + (
            "\n# This table marks every log as simulated, and hands the operator's work to a simulated one.\n"
            f'[simulator]\nhands = {simulator.hands}\nidentity = "{simulator.identity}"\n'
            f"speed = {simulator.speed}\nseed = {simulator.seed}\n"
        )
    )
