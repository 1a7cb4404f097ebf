"""A whole stand, four instruments on three buses, beside a plain pymodbus loop.

A complete reading is a fresh value from each of the four, so the slowest instrument sets triborig's figure.
"""

import time
import tomllib

import h5py
import numpy as np
import serial
from pymodbus.client import ModbusSerialClient

from tests.rig.commands import json_of, sim_command
from tests.rig.virtual import edited, steps

SECONDS = 12
INVERTER = '[channel.frequency]\nfrom = "inverter.output_frequency"\nrate = "1000 Hz"\n'


def tachometer_time(end):
    """By its manual: 5 bytes there and 20 back at 9600 baud, and the least wait between them."""
    return 25 * 10 / 9600 + {"*": 0.05, "$": 0.002}[end]


def triborig(folder, text, end):
    option = ("address = 5", f'address = 5\noptions = {{ end = "{end}" }}')
    text = edited(text, ('"5 Hz"', '"1000 Hz"'), option).replace('"50 Hz"', '"1000 Hz"')
    (folder / "stand.toml").write_text(text + INVERTER)
    (folder / "idle.toml").write_text(steps(f'do = "wait", duration = "{SECONDS} s"'))
    json_of("run", "idle.toml", "--stand", "stand.toml", "--out", "run.h5", cwd=folder, cold=True)
    with h5py.File(folder / "run.h5") as log:
        times = {name: c["time"][:][c["quality"][:] == 0][1:] for name, c in log["channels"].items()}
    return {name: (len(each) - 1) / np.ptp(each) for name, each in times.items()}


def plain_loop(text, end):
    """The tachometer does not speak Modbus, so pyserial reads it."""
    buses = {name: (bus["port"], bus["baud"]) for name, bus in tomllib.loads(text)["bus"].items()}
    gauges, inverter = (ModbusSerialClient(buses[n][0], baudrate=buses[n][1]) for n in ("gauges", "inverter"))
    with gauges, inverter, serial.Serial(*buses["tachometer"], timeout=1) as tachometer:
        began, rounds = time.perf_counter(), 0
        while time.perf_counter() < began + SECONDS:
            for address in (1, 2):
                assert gauges.read_holding_registers(6, count=8, device_id=address).registers
            assert inverter.read_holding_registers(0x2103, count=1, device_id=1).registers
            tachometer.write(f"N5TC{end}".encode())
            assert tachometer.read_until(b"\r\n").endswith(b"\r\n")
            rounds += 1
        return rounds / (time.perf_counter() - began)


def measure(folder):
    with sim_command(folder / "served.toml"):
        text = (folder / "served.toml").read_text()
        for end, title in (("*", "as `init` sets it up"), ("$", "with the tachometer's quick reply")):
            (place := folder / str(ord(end))).mkdir()
            rates, theirs = triborig(place, text, end), plain_loop(text, end)
            ours = min(rates.values())
            yield f"{title}: {', '.join(f'{name} {rate:.1f}' for name, rate in rates.items())} a second"
            yield f"  complete readings: {ours:.1f} beside {theirs:.1f}, or {ours / theirs:.2f} times as many"
            yield f"  of what the tachometer's wire allows: {ours * tachometer_time(end):.0%}"
            yield f"  values: {sum(rates.values()) / (len(rates) * theirs):.1f} times as many"
