"""Installs triborig in a new environment outside the checkout, without constraints.txt, and uses it there.

Run from the repository's root: python -m tests.installed readme|lowest|wheel|git

readme  runs `pip install .`, as the README says, which takes the newest allowed libraries.
lowest  does the same with the lowest allowed version of every direct dependency.
wheel   builds a wheel and installs that.
git     installs the last commit.
"""

import json
import os
import subprocess
import sys
import venv
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.requirements import LOWEST_PYTHON, PACKAGES, ROOT, declared, lowest_version
from tests.rig.commands import wait_for
from tests.rig.console.terminal import on_a_terminal

QUIETLY = ("--quiet", "--disable-pip-version-check")
NOT_INHERITED = ("PYTHON", "VIRTUAL_ENV", "PIP_CONSTRAINT", "PIP_REQUIREMENT", "TEXTUAL", "TRIBORIG")
"""These are prefixes of variables. Pip's other settings stay, since they say how to reach the registry."""
TABLE = "Time (s),Load (N),Friction force (N)\n" + "".join(f"{second},20,4\n" for second in range(10))
LIST_COMMANDS = """
from typer.main import get_command
from rig.cli import app

def show(command, *words):
    print(*words)
    for name, inner in getattr(command, "commands", {}).items():
        show(inner, *words, name)

show(get_command(app))
"""


def run(*command, cwd):
    return subprocess.run(
        command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True, timeout=1200
    ).stdout


def what_to_install(mode, folder):
    """Returns the arguments of `pip install`, which runs in the repository's root."""
    if mode == "wheel":
        run(sys.executable, "-m", "pip", "wheel", *QUIETLY, "--no-deps", ROOT, cwd=folder)
        return list(folder.glob("triborig-*.whl"))
    if mode == "git":
        return [f"git+{ROOT.as_uri()}"]
    if mode == "readme":
        return ["."]
    if not sys.version.startswith(f"{LOWEST_PYTHON}."):
        sys.exit(
            f"The lowest versions need Python {LOWEST_PYTHON}, since some have no wheels for later ones."
        )
    return [".", *(f"{name}=={lowest_version(each)}" for name, each in declared().items())]


def install(arguments, folder):
    venv.create(folder / "env", with_pip=True)
    python = folder / "env" / "bin" / "python"
    run(python, "-m", "pip", "install", *QUIETLY, *arguments, cwd=ROOT)
    assert Path(run(python, "-c", "import rig; print(rig.__file__)", cwd=folder)).is_relative_to(folder)
    # When a new release breaks this check, the list shows which one it was.
    print("installed:", *run(python, "-m", "pip", "freeze", "--exclude", "triborig", cwd=folder).split())
    return python.with_name("triborig")


def package_files(root):
    files = (path for package in PACKAGES for path in (root / package).rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix() for path in files if "__pycache__" not in path.parts}


def check_files(folder):
    (site,) = folder.glob("env/lib/python*/site-packages")
    shipped, wanted = package_files(site), package_files(ROOT)
    assert shipped == wanted, shipped ^ wanted
    print(f"files: all {len(wanted)} of the packages are installed")


def check_help(program, folder):
    commands = run(program.with_name("python"), "-c", LIST_COMMANDS, cwd=folder).splitlines()
    assert {"demo", "design groove"} <= set(commands), commands
    for command in commands:
        assert f"triborig {command}" in run(program, *command.split(), "--help", cwd=folder)
    print(f"--help: {len(commands)} pages")


def check_demo(program, folder, rig, found):
    result = json.loads(run(program, "demo", rig, "--json", cwd=folder))
    assert result["status"] == "completed" and result[found]
    assert "<svg" in (report := (folder / result["report"]).read_text()) or "data:image" in report
    print(f"demo {rig}: {len(result[found])} {found}, {result['truth']['largest_error']:.2g} off at most")
    return (folder / result["report"]).with_suffix(".h5")


def check_exports(program, folder, log):
    run(program, "export", log, "--out", "run.xlsx", "--out", "run.parquet", cwd=folder)
    with zipfile.ZipFile(folder / "run.xlsx") as workbook:
        assert b'name="points"' in workbook.read("xl/workbook.xml")
    count_rows = "from pyarrow import parquet; print(parquet.read_table('run.parquet').num_rows)"
    rows = int(run(program.with_name("python"), "-c", count_rows, cwd=folder))
    assert rows > 0
    print(f"export: a workbook, and {rows} rows of Parquet")


def check_table(program, folder):
    (folder / "pin.csv").write_text(TABLE)
    (point,) = json.loads(run(program, "analyze", "pin.csv", "--json", cwd=folder))["points"]
    assert abs(point["mu"] - 0.2) < 1e-9, point
    print("analyze: a table gives its friction coefficient")


def check_console(program, folder):
    with on_a_terminal("console", "--stand", "sim:cam", cwd=folder, program=program) as terminal:
        wait_for(lambda: terminal.shows("IDLE"))
        terminal.type_until("r", lambda: terminal.shows("mu-stress"))
        terminal.type_until("\x1b ", lambda: terminal.shows("STOP was pressed"))
    print("console: it opens, offers the bundled protocols, and hears Esc with another key")


def main(mode):
    for name in [name for name in os.environ if name.startswith(NOT_INHERITED)]:
        del os.environ[name]
    with TemporaryDirectory() as name:
        folder = Path(name).resolve()
        program = install(what_to_install(mode, folder), folder)
        if mode != "git":  # The last commit may differ from the checkout.
            check_files(folder)
        check_help(program, folder)
        log = check_demo(program, folder, "cam", "points")
        check_demo(program, folder, "drive", "phases")
        check_exports(program, folder, log)
        check_table(program, folder)
        check_console(program, folder)


if __name__ == "__main__":
    if sys.argv[1:] not in (["readme"], ["lowest"], ["wheel"], ["git"]):
        sys.exit(__doc__)
    main(sys.argv[1])
