"""Polling an RTU bus through the whole controller, beside the wire's limit and minimalmodbus."""

import os
import re
import select
import time
from itertools import product
from pathlib import Path
from statistics import median
from tempfile import mkdtemp

import serial

from benchmarks.peers.paced_bus import gap, paced_bus
from tests.rig.commands import json_of, sim_command
from tests.rig.virtual import steps

SECONDS, ROUNDS = 7, 5
READ_WEIGHTS = bytes.fromhex("01 03 00 06 00 08 A4 0D")


def triborig(folder, port, baud):
    """A run of the cam stand, whose other two buses go to the simulator."""
    stand = folder / f"{baud}.toml"
    (folder / "idle.toml").write_text(steps(f'do = "wait", duration = "{SECONDS} s"'))
    with sim_command(stand):
        text = re.sub(r'port = ".*"\nbaud = 115200', f'port = "{port}"\nbaud = {baud}', stand.read_text())
        stand.write_text(text.replace('"50 Hz"', '"1000 Hz"'))
        json_of("run", "idle.toml", "--stand", stand, "--out", f"{baud}.h5", cwd=folder, cold=True)


def minimalmodbus(folder, port, baud):
    from minimalmodbus import Instrument

    cells = [Instrument(port, address) for address in (1, 2)]
    cells[0].serial.baudrate, cells[0].serial.timeout = baud, 0.2
    end = time.monotonic() + SECONDS
    while time.monotonic() < end:
        for cell in cells:
            cell.read_registers(6, 8)
    cells[0].serial.close()


def bare_loop(folder, port, baud):
    """It checks and keeps nothing, so what it loses is the pseudo-terminal's own delay."""
    with serial.Serial(port, baud) as line:
        handle, end = line.fileno(), time.monotonic() + SECONDS
        while time.monotonic() < end:
            os.write(handle, READ_WEIGHTS)
            select.select([handle], [], [], 1)
            due = time.perf_counter() + gap(baud)
            os.read(handle, 256)
            time.sleep(0.8 * gap(baud))
            while time.perf_counter() < due:
                pass


def measure(folder):
    for baud in (19200, 115200):
        seen = {client: [] for client in (triborig, minimalmodbus, bare_loop)}
        for _, client in product(range(ROUNDS), seen):
            with paced_bus(baud) as (port, traffic):
                client(Path(mkdtemp(dir=folder)), port, baud)
                seen[client].append(traffic())
        for client, rounds in seen.items():
            shares = [each.share_of_limit for each in rounds]
            yield (
                f"{baud} baud, {client.__name__}: {median(shares):.1%} of the limit "
                f"({min(shares):.1%} to {max(shares):.1%}); {sum(each.gaps_cut for each in rounds)} of "
                f"{sum(each.exchanges for each in rounds)} gaps cut short"
            )
