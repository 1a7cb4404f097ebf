"""Messages between the controller's process and its client, over the pipes that only those two hold."""

import pickle
import threading
from collections.abc import Callable
from typing import IO, Any

CLOSED = "closed"
STOPPING = "stopping"
"""The controller answers no more calls, and is bringing the machine to its safe state. A `Stop` follows,
and then, once the log is built, the `Outcome`."""
INTERRUPT = "interrupt"
"""The client sends this to stop the machine. It is acted on at once, even while a call is served."""

_SENDING = threading.Lock()


def send(stream: IO[bytes], message: object) -> None:
    with _SENDING:
        stream.write(pickle.dumps(message))
        stream.flush()


def receive_into(stream: IO[bytes], deliver: Callable[[Any], None]) -> None:
    """Starts a thread that delivers each message, and `CLOSED` when the other side has gone."""

    def run() -> None:
        try:
            with stream:
                while True:
                    deliver(pickle.load(stream))
        except Exception:  # Whatever a message cut short raises, the other side is gone.
            deliver(CLOSED)

    threading.Thread(target=run, name="pipe", daemon=True).start()
