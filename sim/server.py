"""A simulated machine on pseudo-terminals or loopback TCP, for any client."""

import json
import secrets
import select
import socket
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from drivers.clock import Clock
from sim.terminal import Terminal, open_terminal
from sim.wire import Traffic, Wire

HOST = "127.0.0.1"

_STALE_BYTES = 0.1
"""The start of a request is forgotten after this many real seconds of silence."""
_GLANCE = 0.02
"""The server checks at this interval, in real seconds, whether a wire is unplugged."""


class Machine(Protocol):
    wires: Mapping[str, Wire]

    def act(self, action: str, value: Any) -> Any:
        """Performs an operator's action on the machine, or returns what only a simulation can tell."""


class Server:
    """`ports` names each wire's port. The simulated operator exchanges JSON lines on the port `hands`.

    A pseudo-terminal that can be unplugged is named by a link in `folder`, since it comes back as another.
    """

    def __init__(self, machine: Machine, clock: Clock, *, tcp: bool, folder: Path | None = None) -> None:
        self.identity = secrets.token_hex(4)
        self.last_request = time.monotonic()
        self._machine, self._clock, self._folder = machine, clock, folder
        self._physics = threading.Lock()
        self._closed = threading.Event()
        self._open = ExitStack()
        self.ports = {name: self._offer(name, wire, tcp) for name, wire in machine.wires.items()}
        self.hands = self._listen(self._serve_hands)

    def close(self) -> None:
        self._closed.set()
        self._open.close()

    def _offer(self, name: str, wire: Wire, tcp: bool) -> str:
        """Serves a wire, and returns its port's name. Without pseudo-terminals, the bytes go over TCP."""
        if tcp or (terminal := open_terminal(wire.baud if wire.minds_baud else None)) is None:
            port = self._listen(lambda peer: self._serve_wire(wire, peer.fileno(), peer.recv, peer.sendall))
            return f"{'tcp' if wire.modbus and tcp else 'socket'}://{HOST}:{port}"
        link = self._folder / name if self._folder and wire.is_unplugged else None
        if link:
            link.symlink_to(terminal.name)
        _in_background(partial(self._serve_terminal, wire, terminal, link))
        return str(link or terminal.name)

    def _serve_terminal(self, wire: Wire, terminal: Terminal, link: Path | None) -> None:
        while True:
            try:
                self._serve_wire(wire, terminal.handle, terminal.read, terminal.write)
            finally:
                if link:
                    link.unlink(missing_ok=True)
                terminal.close()
            while self._is_unplugged(wire) and not self._closed.wait(_GLANCE):
                pass
            if link is None or self._closed.is_set() or (another := open_terminal(terminal.baud)) is None:
                return
            terminal = another
            link.symlink_to(terminal.name)

    def _listen(self, serve: Callable[[socket.socket], None]) -> int:
        listener = self._open.enter_context(socket.create_server((HOST, 0)))

        def attend(peer: socket.socket) -> None:
            with peer:
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                serve(peer)

        def accept() -> None:
            while True:
                _in_background(partial(attend, listener.accept()[0]))

        _in_background(accept)
        return int(listener.getsockname()[1])

    def _is_unplugged(self, wire: Wire) -> bool:
        if wire.is_unplugged is None:
            return False
        with self._physics:
            return wire.is_unplugged()

    def _serve_wire(
        self, wire: Wire, handle: int, receive: Callable[[int], bytes], send: Callable[[bytes], object]
    ) -> None:
        """Serves a wire until the client hangs up, the wire is unplugged or the server closes."""
        received, heard = b"", 0.0
        traffic = Traffic(wire, self._clock)
        while not (self._closed.is_set() or self._is_unplugged(wire)):
            wait = (traffic.next_due - self._clock.now()) / self._clock.speed
            if wait <= 0:
                with self._physics:
                    data = traffic.arrived(self._clock.now())
                send(data)
            elif select.select([handle], [], [], min(wait, _GLANCE))[0]:
                if not (data := receive(512)):
                    return
                arrived = self._clock.now()
                self.last_request = now = time.monotonic()
                received, heard = (received if now - heard < _STALE_BYTES else b"")[-512:] + data, now
                with self._physics:
                    if traffic.hear(received, arrived):
                        received = b""

    def _serve_hands(self, peer: socket.socket) -> None:
        with peer.makefile("rwb") as stream:
            while line := stream.readline(100_000):
                try:
                    action, value = json.loads(line)
                    with self._physics:
                        result = self.identity if action == "identity" else self._machine.act(action, value)
                except (ValueError, TypeError, LookupError):
                    return
                stream.write(json.dumps(result).encode() + b"\n")
                stream.flush()


def _in_background(work: Callable[[], None]) -> None:
    def run() -> None:
        with suppress(OSError):  # A client that hangs up, or the server closing, ends the thread.
            work()

    threading.Thread(target=run, daemon=True).start()
