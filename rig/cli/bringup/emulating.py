"""`triborig emulate`."""

import json
import signal
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue

from analysis.documents.schema import errors_at
from analysis.errors import InputError, nearest
from analysis.files.textfile import read_text
from analysis.quantities import units
from drivers.clock import WallClock
from drivers.plugin import PluginProfile
from drivers.profile import FileProfile, ModbusProfile, default_address, is_addressed
from protocols.interface import Aborted
from rig.controller.process.emulated import marked_as_emulated
from rig.host.signals import AbortOnSignal
from rig.stand.pairs import named_values
from rig.stand.profiles import find_profile
from rig.terminal.messages import say, write
from sim.emulated.instrument import STREAM_WIRE, WIRE, Emulation
from sim.server import Server

_GLANCE = 0.05  # s


@dataclass(frozen=True)
class EmulateOrder:
    profile: str
    address: int | None
    baud: int
    modbus: str
    tcp: bool
    rate: float
    values: list[str] | None
    noise: list[str] | None
    follow: Path | None


def emulate(order: EmulateOrder, as_json: bool) -> None:
    with errors_at("", ("PROFILE",), order.profile):
        profile, _ = find_profile(order.profile, Path())
        if isinstance(profile, PluginProfile):
            raise ValueError(
                "a Python driver does not say what its instrument sends. Only a profile file can be served."
            )
    address = default_address(profile) if order.address is None else order.address
    if order.modbus not in ("rtu", "ascii"):
        raise InputError(f"--modbus {order.modbus}: choose rtu or ascii.")
    if isinstance(profile, ModbusProfile) and address == 0:
        raise InputError("--address 0: this is the Modbus broadcast, which nothing answers. Choose another.")
    if not 0.01 <= order.rate <= 2000:
        raise InputError(f"--rate {order.rate:g}: this must be from 0.01 to 2000.")
    emulation = Emulation(
        profile, address, order.baud, tcp=order.tcp, modbus_ascii=order.modbus == "ascii", rate=order.rate
    )
    hand = _Hand(profile, emulation)
    hand.set_all("--set", order.values or ())
    for name, text in named_values("--noise", order.noise).items():
        with errors_at("", (f"--noise {name}={text}",)):
            emulation.state.noise[name] = abs(hand.number(name, text))
    followed = _Followed(order.follow, hand) if order.follow else None
    if followed:
        followed.look()
    with suppress(Aborted), AbortOnSignal(), ExitStack() as stack:
        tcp = order.tcp or STREAM_WIRE in emulation.wires
        server = stack.enter_context(closing(Server(emulation, WallClock(), tcp=tcp)))
        port, shown = server.ports[WIRE], address if is_addressed(profile) else None
        try:
            stack.enter_context(marked_as_emulated(port))
        except OSError as error:
            say(f"What is made with {port} will not be marked as simulated ({error}). Keep it apart.")
        about = {"port": port, "address": shown, "baud": order.baud, "simulated": True}
        if stream := server.ports.get(STREAM_WIRE):
            about["stream_port"] = number = stream.rpartition(":")[2]
            say(
                "It streams on another port than a real one. Give it options = "
                f'{{ stream_port = "{number}" }}.'
            )
        write(sys.stdout, (json.dumps(about) if as_json else port) + "\n")
        where = "" if shown is None else f", address {shown}"
        say(f"A SIMULATED {order.profile} is on {port}{where}, at {order.baud} baud 8N1. Ctrl-C ends it.")
        say(f"To change a value, type NAME=NUMBER or NAME=fault. Its values: {', '.join(profile.value)}.")
        if profile.caution:
            say(profile.caution)
        _serve(hand, followed)


def _serve(hand: "_Hand", followed: "_Followed | None") -> None:
    typed: SimpleQueue[str] = SimpleQueue()
    _read_lines(typed.put)
    while True:
        try:
            with suppress(Empty):
                if line := typed.get(timeout=_GLANCE).strip():
                    hand.set_all("", [line], tell=True)
            if followed:
                followed.look(tell=True)
        except InputError as error:
            say(str(error).strip())


def _read_lines(deliver: Callable[[str], None]) -> None:
    """Reads stdin in a thread. It is unbuffered, so that the thread holds no lock when the program ends."""

    def run() -> None:
        with suppress(OSError, ValueError), open(0, "rb", buffering=0, closefd=False) as stream:
            for line in stream:
                deliver(line.decode(errors="replace"))

    if number := getattr(signal, "SIGTTIN", None):  # In a shell's background, reading would suspend us.
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=run, name="typing", daemon=True).start()


class _Hand:
    def __init__(self, profile: FileProfile, emulation: Emulation) -> None:
        self._values, self._emulation = profile.value, emulation

    def number(self, name: str, text: str) -> float:
        if name not in self._values:
            raise ValueError(f"its profile has no such value. {nearest(name, self._values)}")
        number, unit = units.split(text, "12.5")
        if unit and unit != (own := self._values[name].units[0]):
            raise ValueError(f"write a plain number{f', in {own}' if own else ''}.")
        return number

    def set_all(self, source: str, pairs: Iterable[str], *, tell: bool = False) -> None:
        for name, text in named_values(source, pairs).items():
            with errors_at("", (f"{source} {name}={text}",)):
                faulty = text == "fault" and name in self._values
                self._emulation.set(name, None if faulty else self.number(name, text))
            if tell:
                say(f"{name} = {text}")


class _Followed:
    """Follows a file of NAME=NUMBER lines, which a script or an editor may change at any time."""

    def __init__(self, path: Path, hand: _Hand) -> None:
        self._path, self._hand = path, hand
        self._seen: object = None

    def look(self, *, tell: bool = False) -> None:
        try:
            text = read_text(self._path) if self._path.exists() else ""
        except InputError as error:
            if self._seen == (message := str(error)):
                return
            self._seen = message
            raise
        if text != self._seen:
            self._seen = text
            lines = (line.partition("#")[0].strip() for line in text.split("\n"))
            self._hand.set_all(f"{self._path}:", filter(None, lines), tell=tell)
