import os
from contextlib import ExitStack
from functools import cache

import pytest

from tests.firmware.building import PACKAGES, build_firmware, build_harness, has_tools
from tests.firmware.chip import running
from tests.rig.commands import json_of


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The harness, and a function that gives a board's firmware from the sketch that `init` writes."""
    if not (has_tools() or os.environ.get("CI")):
        pytest.skip(f"needs the Debian packages {PACKAGES}")
    lab = tmp_path_factory.mktemp("lab")
    json_of("init", ".", "--board", cwd=lab)

    @cache
    def firmware(board):
        return build_firmware(lab / "triborig_board", board, tmp_path_factory.mktemp(board))

    return build_harness(lab), firmware


@pytest.fixture
def power_up(built):
    harness, firmware = built
    with ExitStack() as stack:
        yield lambda board, seed=1: stack.enter_context(running(harness, board, firmware(board), seed))
