"""The stand files that triborig writes: one to edit for a real stand, and the simulator's. They are the
same text but for the ports and for what only a simulation knows."""

from collections.abc import Callable, Mapping
from importlib import resources
from string import Template
from typing import Any

from rig.stand.tables import SimulatorTable
from sim.drive_plant import NOMINAL_CURRENT, DriveSettings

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

_FEED = """\
[bus.feed]
port = "{port}"
baud = 115200

[instrument.plc]
profile = "{profile}"
bus = "feed"
address = 1

[output.feed_rate]
to = "plc.feed_rate"
max = "2 mm/min"
min = "-6 mm/min" # the rate at which a stall or a stop retracts the wheel
"""
_PULL_GAUGE = """\
[instrument.pull_cell]
profile = "laumas-tlb"
bus = "gauges"
address = 3

[channel.driving_force]
from = "pull_cell.gross"
rate = "20 Hz"
"""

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


def _cam_lines(ports: Mapping[str, str], plant: Plant | None) -> dict[str, str]:
    if "board" in ports:
        return {"tape_gauge": 'from = "board.column_1"\nunit = "N"\nrate = "20 Hz"'}
    return {"tape_gauge": 'from = "tape_cell.gross"\nrate = "50 Hz"'}


def _drive_lines(ports: Mapping[str, str], plant: Plant | None) -> dict[str, str]:
    """A real stand starts with no force curve and no feed, since only its owner knows them."""
    if plant is None:
        feed = _FEED.format(port="/dev/ttyUSB4", profile="my-plc.toml").splitlines()
        return {
            "shoe_friction": "0.26",
            "gap": "10 um",
            "coast_down": "10 s",
            "force_curve": "# To measure the driving force: triborig run force-curve --stand stand.toml\n",
            "tachometer_value": "count",
            "pulses": "600",
            "options": "\n# Without this, the operator runs the cycle. A PLC needs your own profile.\n"
            + "\n".join(f"# {line}".rstrip() for line in feed),
        }
    settings = DriveSettings(**plant)
    # As on a stand whose owner has measured the magnet, the shoes and the spindle's run-down.
    rows = (
        f'    {{ gap = "{gap * 1e6:g} um", current = "{current:g} A", '
        f'force = "{settings.driving_force(current, gap):.3g} N" }},\n'
        for gap in sorted({settings.gap, 200e-6})
        for current in (share * NOMINAL_CURRENT for share in (0.15, 0.25, 0.4, 0.6, 0.8, 1.0))
    )
    options = [_FEED.format(port=ports["feed"], profile="simulated-feed")] if "feed" in ports else []
    options += [_PULL_GAUGE] if settings.force_gauge == "fitted" else []
    return {
        "shoe_friction": f"{settings.shoe_friction:g}",
        "gap": f"{settings.gap * 1e6:g} um",
        "coast_down": f"{max(3.0, 8 * settings.coasting):g} s",
        "force_curve": f"force_curve = [\n{''.join(rows)}]\n",
        "tachometer_value": "count" if settings.tachometer == "counter" else "frequency",
        "pulses": f"{settings.pulses:g}",
        "options": "".join(f"\n{option}" for option in options).rstrip(),
    }


_OWN_LINES: Mapping[str, Callable[[Mapping[str, str], Plant | None], Mapping[str, str]]] = {
    "cam": _cam_lines,
    "drive": _drive_lines,
}


def _filled(rig: str, lines: Mapping[str, str], plant: Plant | None) -> str:
    template = Template(
        (resources.files("rig.stand") / "templates" / f"{rig}.toml").read_text(encoding="utf-8")
    )
    return template.substitute({**lines, **_OWN_LINES[rig](lines, plant)})


def real_stand(rig: str) -> str:
    return _filled(rig, {**_REAL_LINES, "heading": _REAL_HEADING}, None)


def simulated_stand(
    rig: str, ports: Mapping[str, str], simulator: SimulatorTable, plant: Plant | None = None
) -> str:
    framings = {f"{bus}_framing": "8N1" for bus in ports}  # A pseudo-terminal has no parity.
    text = _filled(rig, {**ports, **framings, "heading": SIMULATED_HEADING}, plant or {})
    return (
        text
        + _accessories(ports, plant or {})
        + (
            "\n# This table marks every log as simulated, and hands the operator's work to a simulated one.\n"
            f'[simulator]\nhands = {simulator.hands}\nidentity = "{simulator.identity}"\n'
            f"speed = {simulator.speed}\nseed = {simulator.seed}\n"
        )
    )
