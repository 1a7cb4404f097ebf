"""A tribometer of plain formulas, whose eight signals come from one fast GSV-8 or LabJack stream."""

import math

import numpy as np

from analysis.runs.logreader import open_log
from rig.simulated.operator import SimulatedOperator
from rig.stand.file import parse_stand
from sim.emulated.labjack import EmulatedT7
from sim.parts.instruments import Inverter
from sim.virtual_time import VirtualClock
from sim.wire import Stream, Wire, memory_ports, modbus_wire
from tests.rig.virtual import Unplugged, VirtualStand, measure, spin, steps

LOAD, MU, STROKE = 10.0, 0.4, 0.01
SHARPNESS = 12
"""In strokes, the friction is MU * LOAD * tanh(SHARPNESS * cos(crank angle))."""
RAMP_STEP, RAMP_ROWS = 0.005, 1000
"""The channel `ramp` rises by this many volts with each row, and starts again after this many rows."""

_CHANNELS = {
    "friction_force": 'scale = "2 N/V"\nmax = "15 N"\ntare_max = "0.3 N"',
    "normal_force": 'scale = "4 N/V"\nmax = "30 N"',
    "position": 'scale = "1 mm/V"\nmax = "8 mm"',
    **dict.fromkeys(("a", "b", "c", "d", "ramp"), 'min = "-6 V"\nmax = "6 V"'),
}
_SOURCES = {"gsv": ("me-gsv8", "channel_{}", 1), "labjack": ("labjack-t7-stream", "ain{}", 0)}
VIRTUAL_PORTS = {"inverter": "inverter", "gsv": "gsv", "t7": "tcp://t7", "packets": "socket://t7:702"}


class FastMachine:
    def __init__(self, clock, source, rate, rig="reciprocating"):
        self.clock, self.source, self.rate, self.rig = clock, source, rate, rig
        self.mu = lambda times: MU
        self.change = lambda volts, rows, times: None
        """A test may change the volts of some rows here. Each channel is one of `volts`."""
        self.status = 0xB0
        self.inverter = Inverter(self.update, clock, 0.0)
        self._updated, self._angle, self._rows, self._began = clock.now(), 0.0, 0, None
        self._made = (None, None)
        self._noise = np.random.default_rng(1).normal(0, 0.003, (8, 1 << 16))
        self.wires = {"inverter": modbus_wire({1: self.inverter}, 38400, False)}
        if source == "gsv":
            self.wires["gsv"] = Wire(Unplugged(), 10**7, False, stream=Stream(0.002, bytes, self._frames))
        else:
            self.t7 = EmulatedT7(lambda number, times: self._volts(times)[number])
            self.wires |= {"t7": self.t7.control, "packets": self.t7.stream}

    def update(self):
        self.inverter.advance(self.clock.now() - self._updated)
        self._updated = self.clock.now()

    def act(self, action, value):
        pass

    def stand(self, ports=VIRTUAL_PORTS):
        profile, value, first = _SOURCES[self.source]
        size = "stroke" if self.rig == "reciprocating" else "track_radius"
        port = ports["gsv"] if self.source == "gsv" else ports["t7"]
        text = (
            f'rig = "{self.rig}"\n[geometry]\n{size} = "{STROKE} m"\n[signal.mu]\nmax = 2\n'
            f'[bus.inverter]\nport = "{ports["inverter"]}"\nbaud = 38400\n'
            '[instrument.inverter]\nprofile = "delta-vfd"\nbus = "inverter"\n'
            '[output.spindle_speed]\nto = "inverter.frequency"\nscale = "30 rpm/Hz"\nmax = "1500 rpm"\n'
            f'coast_down = "0 s"\n[bus.fast]\nport = "{port}"\n[instrument.fast]\nprofile = "{profile}"\nbus '
            '= "fast"\n'
        )
        if self.source == "labjack":
            text += f'options = {{ stream_port = "{ports["packets"].rpartition(":")[2]}" }}\n'
        for number, (name, keys) in enumerate(_CHANNELS.items(), first):
            text += f'[channel.{name}]\nfrom = "fast.{value.format(number)}"\n'
            text += f'unit = "V"\nrate = "{self.rate} Hz"\n{keys}\n'
        return text if self.rig == "reciprocating" else text.replace("[channel.position]", "[channel.runout]")

    def _frames(self, now):
        self._began = now if self._began is None else self._began
        rows = np.arange(self._rows, math.floor((now - self._began) * self.rate))
        if not len(rows):
            return b""
        frames = np.empty(len(rows), [("head", "u1", 3), ("values", ">f4", 8), ("end", "u1")])
        frames["values"] = self._volts(self._began + rows / self.rate).T
        frames["head"], frames["end"] = (0xAA, 0x17, self.status), 0x85
        return frames.tobytes()

    def _volts(self, times):
        if self._made[0] is times:
            return self._made[1]
        self.update()
        rows, self._rows = self._rows + np.arange(len(times)), self._rows + len(times)
        angles = self._angle + math.pi * self.inverter.hertz / self.rate * np.arange(1, len(times) + 1)
        self._angle, slides = angles[-1], bool(self.inverter.hertz)
        shape = (
            np.tanh(SHARPNESS * np.cos(angles)) if self.rig == "reciprocating" else 1 + 0.2 * np.sin(angles)
        )
        volts = self._noise[:, rows % (1 << 16)]
        volts[0] += slides * self.mu(times) * LOAD * shape / 2
        volts[1] += LOAD / 4
        volts[2] += STROKE * 1e3 / 2 * np.sin(angles)
        volts[3:7] += np.arange(1, 5)[:, None]
        volts[7] = RAMP_STEP * (rows % RAMP_ROWS)
        self.change(volts, rows, times)
        self._made = times, volts
        return volts


class FastStand(VirtualStand):
    """The machine in virtual time."""

    def __init__(self, folder, source, rate=5000, rig="reciprocating", edit=lambda text: text):
        self.rig, self.clock, self.log = rig, VirtualClock(), folder / "run.h5"
        self.machine = FastMachine(self.clock, source, rate, rig)
        self.stand = parse_stand(edit(self.machine.stand()), "stand.toml", folder)
        wires = {
            VIRTUAL_PORTS[name].removeprefix("tcp://"): wire for name, wire in self.machine.wires.items()
        }
        self.ports, self.operator = memory_ports(wires, self.clock), SimulatedOperator(self.machine.act, 1)
        self.labels, self.notices, self.on_show = [], [], lambda snapshot: None

    def slide(self, seconds, *more):
        return self.run(
            steps(spin(300), 'do = "wait", duration = "1 s"', measure(seconds), *more, rig=self.rig)
        )

    def logged(self, name):
        """The times, values and qualities of a channel."""
        with open_log(self.log) as run:
            channel = run.all_channels[name]
            return channel.time[:], channel.value[:], channel.quality[:]


def rows_lost(ramp):
    """Counts the rows that are missing from the logged values of `ramp`."""
    return int(((np.diff(np.round(ramp / RAMP_STEP)) - 1) % RAMP_ROWS).sum())
