"""The faults that any machine can have."""

from typing import Any

from sim.faults import Fault


def apply_common_fault(machine: Any, fault: Fault) -> None:
    """Applies a fault. `machine` has an inverter, a tachometer, an oven and a plant that can seize or jam."""
    inverter = machine.inverter
    match fault.kind, fault.on:
        case "restart", "inverter":
            inverter.restart()
        case "restart", "tachometer":
            machine.tachometer.restart()
        case "restart", "heater":
            machine.oven.restart()
        case "comes-on", "inverter" | None:
            inverter.running = inverter.first_started is not None and not inverter.fault
        case "comes-on", "heater":
            machine.oven.come_on()
        case "dead-pickups", _:
            machine.tachometer.cut = [True, True]
        case "seizure", _:
            machine.plant.seized = True
        case "jam", _:
            machine.plant.jammed = True
        case "false-stop", _:
            inverter.stuck_at = inverter.motor_hertz
        case "wrong-speed", _:
            inverter.ratio = fault.size
        case "warning", _:
            inverter.warning = 9
        case "overheat", _:
            machine.oven.overheats = True
