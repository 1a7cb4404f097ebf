"""One instrument under a real controller, in virtual time."""

from contextlib import contextmanager

from rig.controller.core import Controller
from rig.stand.file import parse_stand
from sim.virtual_time import VirtualClock
from sim.wire import memory_ports

MACHINE = """
title = "bench"
[channel.signal]
unit = "V"
max = "100 V"
optional = true
"""


class OneInstrument:
    """`tables` are the stand file's channels and outputs. The instrument is called `it`."""

    def __init__(self, folder, profile, wire, tables, port="wire", clock=None):
        (folder / "bench.toml").write_text(MACHINE)
        if "\n" in profile:
            (folder / "own.toml").write_text(profile)
            profile = "own.toml"
        head = f'rig = "bench.toml"\nbus.b.port = "{port}"\n'
        head += f'instrument.it = {{ profile = "{profile}", bus = "b" }}\n'
        self.stand = parse_stand(head + tables, "stand.toml", folder)
        self.clock, self.wire = clock or VirtualClock(), wire
        self.ports = memory_ports({port.removeprefix("tcp://"): wire}, self.clock)

    def controller(self):
        return Controller(self.stand.wiring, self.stand.guard(), self.clock, self.ports)

    @contextmanager
    def running(self):
        self.live = controller = self.controller()
        controller.start(None)
        try:
            yield controller
        finally:
            self.stop = controller.halt()

    def wait(self, seconds):
        """Waits as a protocol does, and returns the controller's state."""
        for _ in range(round(10 * seconds)):
            self.clock.sleep(0.1)
            state = self.live.peek()
        return state
