"""The controller's own process. However its client goes, it makes the stand safe and finishes the log."""

import os
import signal
import sys
import threading
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from typing import IO, Any

from analysis.runs.runlog import Status
from drivers.clock import WallClock
from drivers.scheduling import request_short_time_slice
from protocols.interface import Notice
from rig.controller.core import Controller, Outcome
from rig.controller.process import pipe
from rig.controller.process.claim import claim
from rig.host.awake import staying_awake
from rig.host.signals import ending_signals


def serve(requests: IO[bytes], signals: "SimpleQueue[str]", replies: IO[bytes]) -> None:
    controller: Controller | None = None
    inbox: SimpleQueue[Any] = SimpleQueue()

    def deliver(message: Any) -> None:
        """Queues a message. If it calls for a stop, that begins at once, even during an earlier call."""
        if message != pipe.INTERRUPT:
            inbox.put(message)
        if controller and message == pipe.INTERRUPT:
            controller.interrupt()
        elif controller and (isinstance(message, str) or message[1] == "finish"):
            controller.wind_down()

    pipe.receive_into(requests, deliver)
    threading.Thread(target=lambda: deliver(signals.get()), name="signals", daemon=True).start()
    if isinstance(order := inbox.get(), str):
        return
    wiring, guard, speed = order
    controller = (
        wiring.controller(*order) if wiring.controller else Controller(wiring, guard, WallClock(speed))
    )
    assert controller is not None
    notices: SimpleQueue[Notice] = SimpleQueue()
    threading.Thread(target=_pass_on, args=(notices, replies), name="notices", daemon=True).start()
    status: Status = "aborted"
    reason = "The program that drove the stand died."
    claims = ExitStack()
    with suppress(OSError):
        while not isinstance(request := inbox.get(), str):
            number, method, arguments = request
            if method == "finish":
                status, reason = arguments
                break
            if method == "start":
                arguments = (*arguments, notices.put)
            try:
                if method == "start":
                    claims.enter_context(claim(wiring))
                    claims.enter_context(staying_awake())
                reply: tuple[int, object, Exception | None] = (
                    number,
                    getattr(controller, method)(*arguments),
                    None,
                )
            except Exception as error:
                reply = number, None, error
            pipe.send(replies, reply)
        if isinstance(request, str) and request != pipe.CLOSED:
            reason = f"The controller received {request}."
    with suppress(OSError):
        pipe.send(replies, pipe.STOPPING)
    with claims:
        stop = controller.halt()
    with suppress(OSError):
        pipe.send(replies, stop)
    _part(replies, controller.finish(status, reason))


def _pass_on(notices: "SimpleQueue[Notice]", replies: IO[bytes]) -> None:
    """Sends notices from a thread of its own, since neither a client nor a terminal may delay a stop."""
    while True:
        notice = notices.get()
        try:
            pipe.send(replies, notice)
        except OSError:
            with suppress(OSError):
                print(notice.text, file=sys.stderr)


def _part(replies: IO[bytes], outcome: Outcome) -> None:
    """Sends the outcome as the last message, or prints it on the terminal if the client has gone."""
    try:
        pipe.send(replies, outcome)
    except OSError:
        with suppress(OSError):
            state = " The machine is stopped." if outcome.has_stopped else ""
            for line in (
                outcome.alarms or [f"{outcome.reason or 'The run is over.'}{state}"] * outcome.touched
            ):
                print(line, file=sys.stderr)


def main() -> None:
    request_short_time_slice()
    signals: SimpleQueue[str] = SimpleQueue()
    for number in ending_signals():
        signal.signal(number, lambda caught, _: signals.put(signal.Signals(caught).name))
    # Private copies of the pipes, so that a stray print cannot corrupt a message.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    sys.stdout = sys.stderr
    serve(requests, signals, replies)


if __name__ == "__main__":
    main()
