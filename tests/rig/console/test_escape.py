"""Esc is heard whatever comes with it, and the console refuses to run where that is not certain."""

import sys
import time

import pytest

from analysis.errors import InputError
from rig.console.escape import EscapeParser, check_stop_key
from tests.rig.commands import wait_for
from tests.rig.console.terminal import END, F5, on_a_terminal

KEY_RECORDER = """
from textual.app import App
from rig.console.escape import run_with_stop_key

class Recorder(App):
    def on_mount(self):
        open("keys", "w").close()

    def on_key(self, event):
        with open("keys", "a") as file:
            print(event.key, file=file)

run_with_stop_key(Recorder())
"""

OTHER_DRIVER = """
from textual.drivers.linux_driver import LinuxDriver

class Driver(LinuxDriver):
    def run_input_thread(self):
        self.exit_event.wait()
"""


@pytest.mark.parametrize("no_kitty_keys", ["0", "1"])
def test_keys_on_a_terminal(tmp_path, monkeypatch, no_kitty_keys):
    monkeypatch.setenv("TEXTUAL_DISABLE_KITTY_KEY", no_kitty_keys)
    record, expected = tmp_path / "keys", []

    def all_recorded():
        return record.read_text().count("\n") >= len(expected)

    with on_a_terminal("-c", KEY_RECORDER, cwd=tmp_path, program=sys.executable) as terminal:
        wait_for(record.exists)
        for typed, keys in (
            ("\x1b", "escape"),
            ("\x1b \r", "escape space enter"),
            ("\x1bf", "escape f"),
            ("\x1b\x1b", "escape escape"),
            ("\x1b\x1b[A", "escape up"),
            ("a\x1b", "a escape"),
            ("\x1b[", "escape left_square_bracket"),
            ("\x1bO", "escape O"),
            (f"\x1b[A\x1b[B\x1bOC\x1b[D\x1bOP{F5}{END}", "up down right left f1 f5 end"),
        ):
            expected.extend(keys.split())
            terminal.type(typed)
            wait_for(all_recorded)
            assert record.read_text().split() == expected


@pytest.mark.parametrize(
    ("reads", "keys"),
    [
        (["a\x1b", " "], ["a", "escape", "space"]),
        (["a\x1b", "[A"], ["a", "up"]),
        (["\x1b[", "15~"], ["f5"]),
    ],
)
def test_input_that_is_split_between_two_reads(reads, keys):
    parser = EscapeParser(check_stop_key().XTermParser())
    assert [event.key for data in reads for event in parser.feed(data)] == keys


def test_an_undecided_escape_is_reported_once():
    parser = EscapeParser(check_stop_key().XTermParser())
    parser.feed("a\x1b")
    time.sleep(0.15)
    assert [event.key for event in (*parser.tick(), *parser.tick())] == ["escape"]


def test_a_textual_without_the_parser_is_refused(monkeypatch):
    monkeypatch.delattr(check_stop_key(), "XTermParser")
    with pytest.raises(InputError, match="Esc might not stop the machine"):
        check_stop_key()


def test_a_parser_that_reads_other_keys_is_refused(monkeypatch):
    monkeypatch.setattr(check_stop_key().XTermParser, "feed", lambda self, data: [])
    with pytest.raises(InputError, match="Esc might not stop the machine"):
        check_stop_key()


def test_the_console_ends_if_its_driver_bypasses_the_parser(tmp_path, monkeypatch):
    (tmp_path / "other_driver.py").write_text(OTHER_DRIVER)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    monkeypatch.setenv("TEXTUAL_DRIVER", "other_driver:Driver")
    with on_a_terminal("console", "--stand", "sim:cam", cwd=tmp_path) as terminal:
        assert terminal.process.wait(120) == 3
        wait_for(lambda: terminal.shows("The console cannot run"))
