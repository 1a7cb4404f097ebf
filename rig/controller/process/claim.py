"""One program at a time on a stand. The system drops a claim when its process ends, however it ends."""

import logging
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from drivers.errors import PortError
from drivers.transport.ports import PortSettings, network_address
from drivers.transport.usb import PREFIX, device_of
from rig.controller.wiring import Wiring
from rig.host.hostlock import Taken, host_lock

_HOW_TO_END = (
    "Ctrl-C in its window makes it stop the machine and end. If it hangs, end it with taskkill /F"
    if sys.platform == "win32"
    else "SIGTERM makes it stop the machine and end. If it hangs, end it with kill -9"
)


def claim(wiring: Wiring, patience: float = 0.0) -> AbstractContextManager[None]:
    """Claims the stand's ports. A port's own lock ends when its adapter is out, and a socket has none."""
    ports = [(wiring.buses[each.bus], each.address) for each in wiring.used_instruments.values()]
    return _claim({key: port.name for port, address in ports for key in port_keys(port, address)}, patience)


def claim_port(name: str) -> AbstractContextManager[None]:
    """Claims one port for a scan. Modbus TCP needs no claim, since it keeps its clients apart."""
    port = PortSettings(name)
    return _claim({} if port.is_modbus_tcp else dict.fromkeys(port_keys(port, 0), name), 0.0)


@contextmanager
def _claim(keys: Mapping[str, str], patience: float) -> Iterator[None]:
    """Takes the locks. `keys` maps each lock's key to the name of its port."""
    with ExitStack() as stack:
        unclaimed: dict[str, OSError] = {}
        for key, port in sorted(keys.items()):
            try:
                stack.enter_context(host_lock(key, ".holder", patience))
            except Taken as holder:
                raise PortError(
                    f"Port {port} is held by another program: a triborig ({holder}) is using this "
                    f"stand, or still stopping it. {_HOW_TO_END}, and then run triborig safe."
                ) from None
            except OSError as error:
                unclaimed[port] = error  # That must not keep anyone from stopping a machine.
        if unclaimed:
            _warn(
                f"{', '.join(unclaimed)}: cannot be claimed ({next(iter(unclaimed.values()))}), so nothing "
                "keeps a second triborig off this stand. Make one of those folders writable for all users."
            )
        yield


def _warn(text: str) -> None:
    """Writes from a thread of its own, since a terminal that takes no output must not hold up a stop."""
    writer = threading.Thread(target=logging.getLogger(__name__).warning, args=(text,), daemon=True)
    writer.start()
    writer.join(0.1)


def port_keys(port: PortSettings, address: int) -> list[str]:
    """Returns the lock keys of a port, which all names of that port have in common."""
    if remote := network_address(port.name):
        host = "127.0.0.1" if remote[0] == "localhost" else remote[0]
        # A gateway can serve two stands.
        return [f"{host}:{remote[1]}" + (f"/{address}" if port.is_modbus_tcp else "")]
    keys = [port.name.casefold()] if port.name.startswith(PREFIX) else []
    with suppress(PortError):
        device = device_of(port.name)
        keys.append(device.upper().removeprefix("\\\\.\\") if sys.platform == "win32" else _identity(device))
    return keys


def _identity(device: str) -> str:
    """Returns the real path, with a pseudo-terminal's creation time, since its number is soon reused."""
    path = os.path.realpath(device)
    with suppress(OSError):
        if path.startswith("/dev/pts/"):
            return f"{path} {Path(path).stat().st_ctime_ns}"
    return path
