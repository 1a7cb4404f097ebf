"""`triborig init --board`."""

import tomllib
from pathlib import Path

from tests.installed import package_files
from tests.requirements import ROOT
from tests.rig.commands import json_of, triborig

SKETCH = ROOT / "drivers/board/triborig_board"


def test_it_writes_the_whole_sketch_and_a_stand_that_takes_the_bundled_protocol(tmp_path):
    files = json_of("init", "lab", "--rig", "pin-on-disk", "--board", cwd=tmp_path)["files"]
    written = {Path(each).name: (tmp_path / each).read_text() for each in files if SKETCH.name in each}
    assert written == {each.name: each.read_text() for each in SKETCH.iterdir()}
    assert f"{SKETCH.name}.ino" in written
    stand = tomllib.loads((tmp_path / "lab/stand.toml").read_text())
    assert [each["profile"] for each in stand["instrument"].values()] == ["triborig-board"]
    done = triborig("check", "wear-g99.toml", "--stand", "stand.toml", cwd=tmp_path / "lab")
    assert "triborig calibrate friction_force" in done.stdout + done.stderr


def test_another_rig_gets_the_board_as_comments(tmp_path):
    json_of("init", "with", "--board", cwd=tmp_path)
    assert not any(SKETCH.name in each for each in json_of("init", "without", cwd=tmp_path)["files"])
    with_it, without = ((tmp_path / each / "stand.toml").read_text() for each in ("with", "without"))
    assert tomllib.loads(with_it) == tomllib.loads(without)
    assert '# profile = "triborig-board"' in with_it


def test_an_edited_sketch_is_never_overwritten(tmp_path):
    (tmp_path / SKETCH.name).mkdir()
    (mine := tmp_path / SKETCH.name / "settings.h").write_text("mine")
    done = triborig("init", ".", "--board", cwd=tmp_path)
    assert (done.returncode, "already exists" in done.stderr) == (2, True)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [mine]
    assert mine.read_text() == "mine"


def test_nothing_keeps_the_sketch_out_of_the_wheel():
    """Hatch ships each file of a listed package that git does not ignore. `make install-check` builds the
    wheel, which needs the network, and compares its files with the checkout's."""
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    assert (build.keys(), build["targets"]["wheel"].keys()) == ({"targets"}, {"packages"})
    assert "drivers" in build["targets"]["wheel"]["packages"]
    files = [each.relative_to(ROOT) for each in SKETCH.iterdir()]
    assert {each.as_posix() for each in files} <= package_files(ROOT)
    ignored = (ROOT / ".gitignore").read_text().split()
    paths = [path for each in files for path in (each, *each.parents[:-1])]
    assert [path for path in paths for pattern in ignored if path.match(pattern.rstrip("/"))] == []
