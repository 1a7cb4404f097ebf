"""What is released must work in every later release: commands, exit codes, Python names and JSON keys.

The text files here hold what release 0.1.0 (commit ce5395d) has. A later release adds lines to them. Never
change or remove a line to make a test pass. These tests import no internal module, so that code may move.
"""

from pathlib import Path

HERE = Path(__file__).parent


def lines_of(name):
    """Without the comments and the empty lines."""
    lines = (HERE / name).read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]
