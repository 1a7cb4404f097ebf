"""Every example in the manual works as it is written."""

import tomllib

import pytest

from tests.docs.files import provide
from tests.docs.manual import PAGES, ROOT, Block, blocks_of
from tests.docs.reader import Reader

BLOCKS = [block for page in PAGES for block in blocks_of(page)]
TABLES = [block for block in BLOCKS if block.language == "toml"]
IN_ORDER = ("calibration.md", "drive.md", "tribometers.md")
"""Their later examples use what the earlier ones have made."""


def examples():
    for page in PAGES:
        blocks = [block for block in blocks_of(page) if block.runs]
        if page.name in IN_ORDER:
            yield pytest.param(blocks, id=page.name)
        elif page.name != "first-instrument.md":  # It has a test of its own.
            yield from (pytest.param([block], id=str(block)) for block in blocks)


@pytest.mark.parametrize("blocks", list(examples()))
def test_an_example_runs(blocks, lab, logs):
    provide(lab, logs, blocks)
    reader = Reader(lab)
    for block in blocks:
        reader.follow(block)


@pytest.mark.parametrize("block", TABLES, ids=str)
def test_a_block_of_toml_parses_and_a_profile_is_accepted(block, lab):
    if "protocol" in tomllib.loads(block.text):
        (lab.folder / "shown.toml").write_text(block.text, encoding="utf-8")
        Reader(lab).type("triborig", "profiles", "shown.toml")


def test_no_example_escapes():
    assert [
        str(block) for block in BLOCKS if block.language not in ("sh", "python", "toml", "csv", "text")
    ] == []
    for script in (block for block in BLOCKS if block.language == "python" and block.file):
        assert any(script.file in block.text for block in blocks_of(script.page) if block.runs), str(script)


@pytest.mark.parametrize(
    "line",
    [
        "triborig profile",
        "triborig check mu-stress --stand sim:cam --set dwel='5 s'",
        "triborig profiles  # exits with 2",
        "triborig scan tcp://gateway:502",
        "make tset",
        "python -m benchmarks.absent",
        "ls",
    ],
)
def test_a_wrong_example_fails(line, lab):
    with pytest.raises(AssertionError):
        Reader(lab).follow(Block(ROOT / "README.md", 1, "sh", line, None))
