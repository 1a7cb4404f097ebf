"""A simulated stand in virtual time: the real drivers, controller, journal and log, and no waiting."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rig.controller.core import Controller
from rig.simulated.operator import SimulatedOperator
from rig.simulated.options import read_fault, simulator_of
from rig.stand.file import parse_stand
from rig.stand.starters import simulated_stand
from rig.stand.tables import SimulatorTable
from sim.faults import Fault
from sim.injector import Injector
from sim.virtual_time import VirtualClock
from sim.wire import memory_ports


def offline_stand(rig: str, plant: Mapping[str, Any]) -> str:
    """Returns the simulator's stand file, with each wire's name in place of a port."""
    wires = simulator_of(rig).buses_with(plant)
    return simulated_stand(
        rig, {name: name for name in wires}, SimulatorTable(hands=1, identity="virtual"), plant
    )


class VirtualRig:
    """This stand gives the same samples for the same seed. Only the thread that made it may use it."""

    def __init__(
        self,
        rig: str,
        folder: Path,
        seed: int,
        plant: Mapping[str, Any],
        faults: Sequence[str | Fault] = (),
        stand: str | None = None,
        *,
        tcp: bool = False,
    ) -> None:
        self.clock = VirtualClock()
        kind = simulator_of(rig)
        self.machine = kind.build(kind.settings(**plant), seed, self.clock, tcp=tcp)
        for name, wire in self.machine.wires.items():
            wire.adapter = f"usb:SIMULATED-{name}"
        read = [
            read_fault(each, rig, self.machine.wires) if isinstance(each, str) else each for each in faults
        ]
        self.injector = Injector(self.machine, read, seed, self.clock)
        self.stand = parse_stand(stand or offline_stand(rig, plant), "stand.toml", folder)
        self.operator = SimulatedOperator(self.machine.act, seed)
        self.ports = memory_ports(self.machine.wires, self.clock)

    def controller(self) -> Controller:
        return Controller(self.stand.wiring, self.stand.guard(), self.clock, self.ports)
