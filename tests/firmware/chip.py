"""The firmware at work in simavr. harness.c has the rig at its pins."""

import json
import subprocess
import time
from contextlib import contextmanager
from types import SimpleNamespace

from sim.terminal import open_terminal
from tests.firmware.building import BOARDS

SOUND, UNPLUGGED, SHORTED = 0, 1, 2


class Chip:
    def __init__(self, process, port):
        self._process, self.port = process, port

    def set(self, **changes):
        """Changes the rig, and returns the state of the pins. Its times are on `time.monotonic`'s scale."""
        for name, number in changes.items():
            self._process.stdin.write(f"{name} {float(number)}\n".encode())
            pins = SimpleNamespace(**json.loads(self._process.stdout.readline()))
        return pins

    def pins(self):
        return self.set(look=0)

    def after(self, seconds, meanwhile=lambda: None):
        """Waits by the chip's clock, which a busy host may hold back, and returns the pins."""
        end = self.pins().time + seconds
        while (pins := self.pins()).time < end:
            meanwhile()
            time.sleep(0.02)
        return pins

    def is_off(self):
        before, after = self.pins(), self.after(0.15)
        return after.pulses == before.pulses and not (after.enabled or after.pwm or after.relay)


@contextmanager
def running(harness, board, firmware, seed=1):
    terminal = open_terminal(None)
    command = [harness, BOARDS[board][0], firmware, str(terminal.handle), str(seed)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "pass_fds": [terminal.handle]}
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        try:
            chip = Chip(process, terminal.name)
            chip.after(0.25)  # At its first start it makes its serial number.
            yield chip
        finally:
            process.kill()
            terminal.close()
