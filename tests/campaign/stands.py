"""A scenario's simulated stand, and the protocol that is run on it."""

import re

from sim.modbus import ModbusBus
from tests.campaign import tribometers
from tests.rig.drive import HOLD, SPIN, drive_steps
from tests.rig.virtual import VirtualDrive, VirtualStand, edited, measure, spin, stand_text, steps

TAPE_LIMIT, LOAD_LIMIT, HOTTEST = 400.0, 700.0, 90.0
"""In newtons, and in degrees Celsius."""
LOAD = 300.0
STOP_TIMEOUT = 10.0

_TARE = 'do = "tare", duration = "1 s"'
_HEAT = 'do = "set", heater = "80 degC"'
_CYCLE = 'do = "cycle", phases = [{ phase = "rough", feed_rate = "0.8 mm/min", duration = "9 s" }]'
_BY_SPEED = (
    'do = "set", screw = "1 mm/s"',
    f'do = "wait", until = "normal_force", above = "{LOAD} N", timeout = "5 s"',
    'do = "set", screw = "0 mm/s"',
)


def build(scenario, folder):
    """The stand, and its protocol."""
    kind = {"cam": VirtualStand, "drive": VirtualDrive, **tribometers.STANDS}[scenario.rig]
    plant = tribometers.plant(scenario) if scenario.is_tribometer else scenario.plant
    # The inverter stops by itself only where nothing else can stop it, so that it hides no failure.
    bus = "gauges" if "gateway" in scenario.traits else "inverter"
    cut_off = any(
        f.on == bus and (f.lasts > 10 or f.kind == "swap") for f in scenario.faults if f.after_start
    )
    link_timeout = 5 if (cut_off and scenario.seed % 2) or scenario.ending == "all killed" else 0
    text = _text(scenario, plant)
    stand = kind(folder, scenario.seed, text, scenario.faults, link_timeout=link_timeout, **plant)
    for machine in filter(None, (stand.machine, stand.injector.neighbour)):
        _equip(machine, scenario)
    if neighbour := stand.injector.neighbour if scenario.rig == "drive" else None:
        neighbour.supply.set_points |= {9: 1000, 18: 1}  # It holds a ring of its own.
    return stand, _protocol(scenario)


def _equip(machine, scenario):
    wires = machine.wires
    if "latched" in scenario.traits:
        machine.inverter.fault = 58
    if "anonymous adapters" in scenario.traits:
        for wire in wires.values():
            wire.adapter = None
    if "gateway" in scenario.traits:
        gauges = wires["gauges"]
        gauges.responder = ModbusBus({**machine.gauges, 9: machine.inverter}, tcp=True)
        gauges.gateway, gauges.adapter = True, "tcp://gauges"


def _text(scenario, plant):
    text = stand_text(scenario.rig, **plant)
    text = re.sub(r"(\[output\..*\]\n)", rf'\1stop_timeout = "{STOP_TIMEOUT} s"\n', text)
    if scenario.is_tribometer:
        return tribometers.adapted(text, scenario)
    text = text.replace('"160 degC"', f'"{HOTTEST} degC"')
    if scenario.rig == "cam":
        text = edited(text, ('"1500 N"', f'"{TAPE_LIMIT} N"'), ('"2000 N"', f'"{LOAD_LIMIT} N"'))
    if "full rates" not in scenario.traits:
        text = re.sub(r'rate = "[245]0 Hz"', 'rate = "10 Hz"', text)
    if "fast gauge" in scenario.traits:
        text = re.sub(r'(gross"\nrate = )"10 Hz"', r'\1"40 Hz"', text, count=1)
    if "gateway" in scenario.traits:
        text = edited(
            text,
            ('port = "gauges"', 'port = "tcp://gauges"'),
            ('bus = "inverter"\naddress = 1', 'bus = "gauges"\naddress = 9'),
        )
    return text


def _protocol(scenario):
    if scenario.is_tribometer:
        return tribometers.protocol(scenario)
    heat = [_HEAT] if "heater" in scenario.plant else []
    if scenario.rig == "drive":
        return drive_steps(_TARE, *heat, HOLD, SPIN, _CYCLE)
    by_force = [f'do = "load", force = "{LOAD} N", timeout = "15 s"']
    loading = _BY_SPEED if scenario.plant.get("screw") == "speed" else by_force
    ending = [] if "left turning" in scenario.traits else [spin(0)]
    return steps(_TARE, *heat, *loading, spin(900), measure(7), *ending)
