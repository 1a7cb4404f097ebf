"""Claims on pseudo-terminals, whose numbers the system hands out again."""

import os
import time
from contextlib import ExitStack

import pytest
import serial

from drivers.errors import PortError
from rig.controller.claim import claim_port


def open_terminal(stack):
    ours, theirs = os.openpty()
    stack.callback(os.close, ours)
    stack.callback(os.close, theirs)
    return os.ttyname(theirs)


def test_a_claim_holds_for_its_terminal_and_not_for_the_next_one_with_that_number():
    with ExitStack() as unplugged, claim_port(name := open_terminal(unplugged)):
        time.sleep(0.05)
        with serial.Serial(name, 19200) as port:
            port.write(b"in use")
        with pytest.raises(PortError, match="held by another program"), claim_port(name):
            pass
        unplugged.close()
        with ExitStack() as stack, claim_port(open_terminal(stack)):
            pass
