"""Starting a simulated stand in a process of its own."""

import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory

from analysis.machines.registry import machines_with
from drivers.errors import PortError
from rig.host.children import start_module
from rig.stand.starters import simulated_stand
from rig.stand.tables import SimulatorTable
from sim.faults import UNPLUGGING, Fault


@contextmanager
def simulate(
    rig: str,
    plant: Mapping[str, object],
    seed: int,
    speed: float,
    faults: Sequence[Fault],
    *,
    tcp: bool = False,
) -> Iterator[str]:
    """Runs the simulator in a process of its own, and yields the text of its stand file."""
    with ExitStack() as stack:
        unplugs = any(fault.kind in UNPLUGGING for fault in faults)
        folder = stack.enter_context(TemporaryDirectory(prefix="triborig-")) if unplugs else None
        process = stack.enter_context(start_module("sim.process"))
        try:
            assert process.stdin and process.stdout
            simulator = machines_with("simulator")[rig].code_names["simulator"]
            order = {
                "simulator": simulator,
                "plant": plant,
                "seed": seed,
                "speed": speed,
                "tcp": tcp,
                "folder": folder,
            }
            order["faults"] = [dataclasses.asdict(fault) for fault in faults]
            process.stdin.write(json.dumps(order).encode() + b"\n")
            process.stdin.flush()
            if not (line := process.stdout.readline()):
                raise PortError("The simulator did not start. If it has no pseudo-terminals, try sim --tcp.")
            ready = json.loads(line)
            table = SimulatorTable(hands=ready["hands"], identity=ready["identity"], speed=speed, seed=seed)
            yield simulated_stand(rig, ready["ports"], table, plant)
        finally:
            process.kill()
