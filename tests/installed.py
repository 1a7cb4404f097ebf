"""Installs triborig in a new environment outside the checkout, and uses it there.

Run from the repository's root: python -m tests.installed wheel|git
With `git`, what is installed is the last commit.
"""

import json
import subprocess
import sys
import venv
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.rig.console.terminal import on_a_terminal

ROOT = Path(__file__).parents[1]
PACKAGES = ("analysis", "drivers", "protocols", "rig", "sim")
QUIETLY = ("--quiet", "--disable-pip-version-check")


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def build_wheel(folder):
    run(sys.executable, "-m", "pip", "wheel", *QUIETLY, "--no-deps", ROOT, cwd=folder)
    (wheel,) = folder.glob("triborig-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*") if path.is_file())
    wanted = {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}
    assert shipped == wanted, shipped ^ wanted
    print(f"{wheel.name} has all {len(wanted)} files of the packages")
    return wheel


def install(source, folder):
    venv.create(folder / "env", with_pip=True)
    python = folder / "env" / "bin" / "python"
    run(python, "-m", "pip", "install", *QUIETLY, source, cwd=folder)
    assert Path(run(python, "-c", "import rig; print(rig.__file__)", cwd=folder)).is_relative_to(folder)
    return python.with_name("triborig")


def use(program, folder):
    for rig, found in (("cam", "points"), ("drive", "phases")):
        result = json.loads(run(program, "demo", rig, "--json", cwd=folder))
        assert result["status"] == "completed" and result[found]
        assert "<svg" in (report := (folder / result["report"]).read_text()) or "data:image" in report
        print(f"demo {rig}: {len(result[found])} {found}, {result['truth']['largest_error']:.2g} off at most")
    with on_a_terminal("console", "--stand", "sim:cam", cwd=folder, program=program) as terminal:
        terminal.type_after("IDLE", "r")
        terminal.type_after("mu-stress", "")
    print("console: it opens, and offers the bundled protocols")


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"]):
        sys.exit(__doc__)
    with TemporaryDirectory() as name:
        outside = Path(name).resolve()
        source = build_wheel(outside) if sys.argv[1] == "wheel" else f"git+{ROOT.as_uri()}"
        use(install(source, outside), outside)
