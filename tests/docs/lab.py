"""A folder in which the command line runs in this process, on machines in virtual time.

The commands, drivers, controller and log are the real ones. Only the clock, the ports and the person at the
keyboard are swapped, so an example takes moments, as it is written, however busy the host is.
"""

import pkgutil
import tomllib
from contextlib import contextmanager, nullcontext
from importlib import import_module

import rig.cli
import rig.terminal
from rig.controller.core import Controller
from rig.controller.process.remote import RemoteController
from rig.replay.readings import ReplayWiring
from rig.simulated.virtual import VirtualRig
from rig.terminal.keyboard import TerminalOperator
from sim.virtual_time import VirtualClock
from sim.wire import Wire, memory_ports
from tests.rig.virtual import Unplugged

_AS_INIT_WRITES = {"cam": {}, "drive": {"feed": "manual"}, "pin-on-disk": {"screw": "absent"}}


class Lab:
    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self.clock, self.wires, self.operator = VirtualClock(), {}, None
        self._hands = None
        swaps = {
            "WallClock": lambda speed=1.0: self.clock,
            "open_port": self._open_port,
            "RemoteController": self._controller,
            "TerminalOperator": lambda display: self.operator or TerminalOperator(display),
            "simulate": self._simulate,
            "reach_simulator": lambda table, source: nullcontext(self._hands),
        }
        packages = (rig.cli, rig.terminal)
        found = [each for p in packages for each in pkgutil.walk_packages(p.__path__, f"{p.__name__}.")]
        for module in [import_module(each.name) for each in found]:
            for name in swaps.keys() & vars(module).keys():
                monkeypatch.setattr(module, name, swaps[name])
        monkeypatch.chdir(folder)

    def local(self, text):
        """With ports that are this lab's alone, and that no real device has."""
        return text.replace("/dev/tty", f"{self.folder}/tty")

    def wire_up(self, stand):
        """What its owner does with a stand file from `init`."""
        text = self.local(stand.read_text(encoding="utf-8")).replace("# allow_slip_tests", "allow_slip_tests")
        stand.write_text(text, encoding="utf-8")
        tables = tomllib.loads(text)
        if tables["rig"].endswith(".toml"):  # A described machine has no simulator.
            return
        self._build(tables["rig"], _AS_INIT_WRITES[tables["rig"]])
        self.wires = {bus["port"]: self.wires[name] for name, bus in tables["bus"].items()}

    def _build(self, kind, plant, seed=1, faults=()):
        virtual = VirtualRig(kind, self.folder, seed, plant, faults)
        self.clock, self.wires, self.operator = virtual.clock, virtual.machine.wires, virtual.operator
        self._hands = virtual.machine.act
        return virtual

    @contextmanager
    def _simulate(self, kind, plant, seed, speed, faults, *, tcp=False):
        yield self._build(kind, plant, seed, faults).stand.text

    def _open_port(self, settings):
        wires = {
            name: Wire(Unplugged(), wire.baud, modbus=False)
            if wire.minds_baud and wire.baud != settings.baud
            else wire
            for name, wire in self.wires.items()
        }
        return memory_ports(wires, self.clock)(settings)

    def _controller(self, wiring, guard, speed):
        if isinstance(wiring, ReplayWiring):  # It has no ports, and its time is the log's.
            return RemoteController(wiring, guard, speed)
        return Controller(wiring, guard, self.clock, self._open_port)
