"""Two weight transmitters on a pseudo-terminal that keeps a wire's time to the microsecond.

The simulator's own server sleeps, and is tens of microseconds late. This one spins through the end of each
wait, in a process of its own.
"""

import multiprocessing
import os
import random
import select
import time
import tty
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from sim.modbus import ModbusBus
from sim.parts.instruments import WeightTransmitter

REQUEST, REPLY = 8, 21  # bytes, for the eight registers of one weight
_SPIN = 4e-4  # s


class Traffic(NamedTuple):
    share_of_limit: float
    gaps_cut: int
    exchanges: int


def gap(baud):
    """The silence that the Modbus serial line specification asks for before each frame."""
    return max(3.5 * 10 / baud, 1.75e-3)


def _serve(baud, pipe):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    bus = ModbusBus({n: WeightTransmitter(lambda: random.gauss(0, 0.1), 300) for n in (1, 2)})
    pipe.send(os.ttyname(theirs))
    moments = []
    while ours in select.select([ours, pipe], [], [])[0]:
        busy_until = time.perf_counter() + 0.1
        while time.perf_counter() < busy_until:
            os.sched_yield()  # The kernel thread that carries the bytes may need this core.
            with suppress(BlockingIOError):
                request = os.read(ours, 256)
                asked = time.perf_counter()
                reply = bus.respond(request)[0]
                due = asked + (len(request) + len(reply)) * 10 / baud + gap(baud)
                time.sleep(max(due - time.perf_counter() - _SPIN, 0))
                while (answered := time.perf_counter()) < due:
                    pass
                os.write(ours, reply)
                moments.append((asked, answered, len(request) + len(reply)))
                busy_until = answered + 0.1
                select.select([ours], [], [], gap(baud) - _SPIN)
    pipe.send(moments)


@contextmanager
def paced_bus(baud):
    """Gives the port's name, and a function that ends the service and tells what it saw."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(target=_serve, args=(baud, theirs))
    process.start()

    def traffic():
        ours.send("end")
        asked, answered, sizes = np.array(ours.recv()).T
        steady = np.flatnonzero((asked > asked[0] + 1) & (asked < asked[-1] - 1))
        assert (sizes[steady] == REQUEST + REPLY).all()
        rate = (len(steady) - 1) / np.ptp(asked[steady])
        least = (REQUEST + REPLY) * 10 / baud + 2 * gap(baud)
        cut = int((asked[1:] - answered[:-1] < gap(baud)).sum())
        return Traffic(rate * least, cut, len(asked))

    try:
        yield ours.recv(), traffic
    finally:
        process.kill()
        process.join()
