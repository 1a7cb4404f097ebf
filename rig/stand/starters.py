"""The stand files that triborig writes: one to edit for a real stand, and the simulator's. They are the
same text but for the ports and for what only a simulation knows."""

import json
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

from analysis.machines.description import Machine
from analysis.machines.reading import find_machine
from rig.stand.tables import SimulatorTable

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


_ACCESSORY = """
[bus.{bus}]
port = "{port}"
baud = {baud}

[instrument.{instrument}]
profile = "{profile}"
bus = "{bus}"
"""
_ACCESSORIES = {
    "screw": {"instrument": "motor", "profile": "simulated-screw", "baud": 115200},
    "heater": {"instrument": "oven", "profile": "simulated-oven", "baud": 19200},
    "board": {"instrument": "board", "profile": "line-stream", "baud": 115200},
}
_THEIR_TABLES = {
    ("screw", "force"): '\n[output.normal_force]\nto = "motor.force"\n',
    ("screw", "speed"): """
[output.screw]
to = "motor.speed"
role = "load"
min = "-2 mm/s" # the speed at which a stop backs it off
max = "2 mm/s"
""",
    ("heater", "fitted"): """
[channel.temperature]
from = "oven.temperature"
rate = "2 Hz"
max = "160 degC"

[output.heater]
to = "oven.set_point"
role = "heat"
safe = "20 degC"
max = "150 degC"
""",
}

Plant = Mapping[str, Any]


def _accessories(ports: Mapping[str, str], plant: Plant) -> str:
    return "".join(
        _ACCESSORY.format(bus=bus, port=ports[bus], **about) + _THEIR_TABLES.get((bus, plant[bus]), "")
        for bus, about in _ACCESSORIES.items()
        if bus in ports
    )


def filled(package: str, lines: Mapping[str, str]) -> str:
    """Fills in the stand.toml of a bundled machine's package."""
    return Template((resources.files(package) / "stand.toml").read_text(encoding="utf-8")).substitute(lines)


def real_stand(rig: str, folder: Path | None = None) -> str:
    machine = find_machine(rig, folder)
    starter = machine.code("starter")
    return str(starter({**_REAL_LINES, "heading": _REAL_HEADING}, None)) if starter else _outline(machine)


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
    text = str(
        find_machine(rig).code("starter")({**ports, **framings, "heading": SIMULATED_HEADING}, plant or {})
    )
    return (
        text
        + _accessories(ports, plant or {})
        + (
            "\n# This table marks every log as simulated, and hands the operator's work to a simulated one.\n"
            f'[simulator]\nhands = {simulator.hands}\nidentity = "{simulator.identity}"\n'
            f"speed = {simulator.speed}\nseed = {simulator.seed}\n"
        )
    )
