"""The simulator as a child process: one line of JSON in, one out, and then it serves."""

import json
import pkgutil
import sys
import time
from pathlib import Path

from drivers.clock import WallClock
from drivers.scheduling import request_short_time_slice
from sim.faults import Fault
from sim.injector import Injector
from sim.server import Server

_LINGER = 2.0


def main() -> None:
    request_short_time_slice()  # A real instrument does not wait for this computer.
    order = json.loads(sys.stdin.readline() or "null")
    if order is None:
        return
    kind, clock = pkgutil.resolve_name(order["simulator"]), WallClock(order["speed"])
    machine = kind.build(kind.settings(**order["plant"]), order["seed"], clock, tcp=order["tcp"])
    Injector(machine, [Fault(**fault) for fault in order["faults"]], order["seed"], clock)
    server = Server(
        machine, clock, tcp=order["tcp"], folder=Path(order["folder"]) if order["folder"] else None
    )
    print(json.dumps({"ports": server.ports, "hands": server.hands, "identity": server.identity}), flush=True)
    sys.stdin.read()
    # The parent has died. A real machine would still be there for its controller to stop.
    time.sleep(_LINGER)
    while time.monotonic() - server.last_request < _LINGER:
        time.sleep(0.1)


if __name__ == "__main__":
    main()
