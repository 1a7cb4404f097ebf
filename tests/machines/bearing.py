"""A simulated journal-bearing rig that the product knows nothing of, with the files of examples/."""

import math
import shutil
from contextlib import contextmanager
from pathlib import Path
from random import Random

from drivers.clock import WallClock
from rig.stand.file import load_stand
from sim.modbus import ModbusBus
from sim.server import Server
from sim.virtual_time import VirtualClock
from sim.wire import Wire, memory_ports
from tests.rig.apart import apart
from tests.rig.virtual import VirtualStand, edited

EXAMPLE = Path(__file__).parents[2] / "examples" / "journal-bearing"
RADIUS, PRESSURE = 0.025, 2.5  # m, bar


def true_mu(rpm, newtons=2000):
    """After Petroff: it rises with the speed over the load."""
    return 0.002 + 0.008 * rpm / newtons


class Bearing:
    functions, most_registers, delay = (3, 6, 16), 8, 0.001

    def __init__(self, clock):
        self.commands = [0, 0, 200]
        self.rpm = self.newtons = self.metres = self.seizure = 0.0
        self.celsius = 20.0
        self.cut_pickup = self.mute_torque = False
        self.writes = []
        self.wires = {"plc": Wire(ModbusBus({1: self}), 115200, True)}
        self._clock, self._time, self._random = clock, clock.now(), Random(1)

    @property
    def is_safe(self):
        self.update()
        return self.commands == [0, 0, 200] and self.rpm < 1

    def update(self):
        seconds, self._time = self._clock.now() - self._time, self._clock.now()
        before = self.rpm
        self.rpm += max(min(self.commands[0] - self.rpm, 1500 * seconds), -1500 * seconds)
        self.metres += (before + self.rpm) / 2 * math.tau / 60 * RADIUS * seconds
        self.newtons += (self.commands[1] - self.newtons) * -math.expm1(-seconds / 0.1)
        self.celsius += (self.commands[2] / 10 - self.celsius) * -math.expm1(-seconds / 0.5)

    def read(self, register, count):
        self.update()
        gauss, slides = self._random.gauss, self.rpm > 0 and self.newtons > 1
        torque = (true_mu(self.rpm, self.newtons) + self.seizure) * self.newtons * RADIUS if slides else 0.0
        readings = [
            0 if self.cut_pickup else 10 * self.rpm,
            (self.newtons + 12 + gauss(0, 1)) / 0.2,  # Both gauges have an offset.
            (torque + 0.02 + gauss(0, 0.002)) / 0.0005,
            10 * self.celsius,
            1000 * (PRESSURE + gauss(0, 0.01)),
        ]
        return [round(each) & 0xFFFF for each in (*self.commands, *readings)][register : register + count]

    def write(self, register, words):
        self.update()
        if self.commands[register] != words[0]:
            self.writes.append((("speed", "load", "heater")[register], words[0]))
        self.commands[register] = words[0]


def lab_folder(folder, port="plc", description=(), stand=()):
    """Copies the example there, with these changes to its description and its stand file."""
    shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True)
    for name, changes in (("bearing.toml", description), ("stand.toml", [("/dev/ttyUSB0", port), *stand])):
        (folder / name).write_text(edited((folder / name).read_text(), *changes))
    return folder / "stand.toml"


class Obliging:
    def __init__(self):
        self.asked = []
        self.guide = self.heed = lambda *_: None

    def ask(self, question):
        self.asked.append(question.text)

    def answer(self):
        return "y"


class VirtualBearing(VirtualStand):
    rig = "bearing"

    def __init__(self, folder, **changes):
        self.clock, self.operator = VirtualClock(), Obliging()
        self.machine = Bearing(self.clock)
        self.stand, self.ports = (
            load_stand(lab_folder(folder, **changes)),
            memory_ports(self.machine.wires, self.clock),
        )
        self.log, self.labels, self.notices = folder / "run.h5", [], []
        self.on_show = lambda snapshot: None
        self.speeds = (folder / "speeds.toml").read_text()


def served_bearing(folder, **changes):
    """On a pseudo-terminal, in real time. It is patient, for a busy host."""
    return apart(_served, folder, **changes)


@contextmanager
def _served(folder, **changes):
    clock = WallClock(1.0)
    machine = Bearing(clock)
    server = Server(machine, clock, tcp=False)
    path = lab_folder(folder, server.ports["plc"], **changes)
    text = path.read_text().replace("{ from =", '{ stale_after = "20 s", from =')
    path.write_text(text.replace("\nbaud =", '\ntimeout = "600 ms"\nbaud ='))
    try:
        yield machine
    finally:
        server.close()
