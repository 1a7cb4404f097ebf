"""Claims on pseudo-terminals, whose numbers the system hands out again."""

import errno
import os
import time
from contextlib import ExitStack

import pytest
import serial
from filelock import FileLock

from drivers.errors import PortError
from drivers.transport.ports import PortSettings
from rig.controller.process.claim import claim_port
from rig.controller.process.emulated import any_emulated, marked_as_emulated
from tests.rig.commands import wait_for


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


def use_folders(monkeypatch, *folders):
    monkeypatch.setattr("rig.host.hostlock.lock_folders", lambda: list(folders))


def test_users_meet_in_the_second_folder_if_one_cannot_write_to_the_first(tmp_path, monkeypatch, caplog):
    (tmp_path / "blocked").touch()
    use_folders(monkeypatch, tmp_path / "first", tmp_path / "second")
    with claim_port(port := str(tmp_path / "tty")), marked_as_emulated(port):
        use_folders(monkeypatch, tmp_path / "blocked" / "first", tmp_path / "second")
        with pytest.raises(PortError, match=f"process {os.getpid()}"), claim_port(port):
            pass
        assert any_emulated([PortSettings(port)])
    with claim_port(port):
        assert (any_emulated([PortSettings(port)]), caplog.text) == (False, "")


def test_a_claim_that_no_folder_takes_is_told_and_hinders_nobody(tmp_path, monkeypatch, caplog):
    def refuse(*arguments, **named):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(FileLock, "acquire", refuse)
    with claim_port(port := str(tmp_path / "tty")):
        wait_for(lambda: caplog.text, seconds=5)
    assert f"{port}: cannot be claimed (/tmp/triborig-claims: Permission denied" in caplog.text
