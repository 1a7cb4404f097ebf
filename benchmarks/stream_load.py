"""A simulated GSV-8 at 1 kHz on a pseudo-terminal, through `triborig run` in real time: the frames that are
lost, and how far the time stamps are from the amplifier's own beat.

    python -m benchmarks.stream_load [SECONDS]
"""

import struct
import sys
import tempfile
from itertools import count
from pathlib import Path
from random import Random

import h5py
import numpy as np

from drivers.clock import WallClock
from rig.simulated.options import simulator_of
from rig.stand.starters import simulated_stand
from rig.stand.tables import SimulatorTable
from sim.server import Server
from sim.wire import Stream, Wire
from tests.rig.commands import triborig
from tests.rig.test_other_instruments import streamed_stand
from tests.rig.virtual import Unplugged, measure, spin, steps

GARBAGE_EVERY = 1000


def main() -> None:
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 60.0
    clock, numbers, random = WallClock(), count(), Random(1)
    machine = simulator_of("cam").build(simulator_of("cam").settings(), 1, clock)

    def frame() -> bytes:
        number, forces = next(numbers), (machine.load_cell.force(), machine.tape_cell.force())
        garbage = random.randbytes(random.randint(1, 80)) if number % GARBAGE_EVERY == 0 else b""
        return garbage + b"\xaa\x17\xb0" + struct.pack(">8f", *forces, number, *[0.0] * 5) + b"\x85"

    machine.wires["stream"] = Wire(Unplugged(), 460800, False, stream=Stream(1e-3, frame))
    server = Server(machine, clock, tcp=False)
    text = simulated_stand(
        "cam", server.ports, SimulatorTable(hands=server.hands, identity=server.identity), {}
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "stand.toml").write_text(streamed_stand(text, server.ports["stream"]), encoding="utf-8")
        (folder / "spin.toml").write_text(steps(spin(100), measure(seconds)), encoding="utf-8")
        done = triborig("run", "spin.toml", "--stand", "stand.toml", "--out", "run.h5", cwd=folder)
        server.close()
        if done.returncode:
            sys.exit(done.stderr)
        with h5py.File(folder / "run.h5") as file:
            channel = file["channels/frame_number"]
            good = channel["quality"][:] == 0
            logged, times = channel["value"][:][good], channel["time"][:][good]
    off = times - logged / 1000
    off = np.abs(off - np.median(off))
    print(f"{len(logged)} frames logged on three channels, {int((np.diff(logged) - 1).sum())} lost")
    print(f"{(~good).sum()} stretches of garbage flagged, of {(logged[1:] % GARBAGE_EVERY == 0).sum()}")
    print("time stamps off the beat, in frame periods:", end=" ")
    print(", ".join(f"p{share} {np.percentile(off, share) * 1000:.2f}" for share in (50, 99, 100)))


if __name__ == "__main__":
    main()
