"""`triborig init` and `triborig sim`: the commands that write a stand file."""

import json
import os
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from analysis.documents.schema import errors_at
from analysis.errors import InputError
from analysis.files.wholefile import encoded, write_file
from analysis.machines.reading import find_machine
from drivers.board.sketch import SKETCH, sketch_files
from protocols.interface import Aborted
from protocols.source import find_protocol
from rig.host.signals import AbortOnSignal
from rig.stand.starters import SIMULATED_HEADING, real_stand
from rig.terminal.messages import printable, say, write
from rig.terminal.stands import StandChoice


def init(folder: Path, rig: str, as_json: bool, *, board: bool = False) -> None:
    with errors_at("", ("--rig",), rig):
        machine = find_machine(rig, Path())
    files = {folder / "stand.toml": real_stand(rig, Path(), board=board)}
    files |= {folder / f"{name}.toml": find_protocol(name).text for name in machine.protocols}
    if machine.registration is None and Path(rig).resolve() != (folder / machine.name).resolve():
        files[folder / machine.name] = machine.text
    sketch = {folder / name: text for name, text in sketch_files().items()} if board else {}
    for path in [*files, *{path.parent for path in sketch}]:
        if os.path.lexists(path):
            raise InputError(f"{path}: already exists, so nothing was written. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as unless_all_written:  # Some of the files alone would refuse the next attempt.
        if sketch:
            (folder / SKETCH).mkdir()
            unless_all_written.callback((folder / SKETCH).rmdir)
            files |= sketch
        for path, text in files.items():
            write_file(path, encoded(text), replace=False)
            unless_all_written.callback(path.unlink)
        unless_all_written.pop_all()
    names = [str(path) for path in files]
    write(sys.stdout, (json.dumps({"files": names}) if as_json else printable("\n".join(names))) + "\n")
    if sketch:
        say(f"Open {folder / SKETCH / SKETCH}.ino in the Arduino IDE, and upload it to an Uno or a Mega.")
    say(f"Put your ports and dimensions into {names[0]}, then try: triborig read --stand {names[0]}")


def serve(choice: StandChoice, path: Path, tcp: bool) -> None:
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it, or choose another.")
    if path.exists() and not (
        path.is_file() and SIMULATED_HEADING.encode().startswith(path.read_bytes()[:20])
    ):
        raise InputError(f"{path}: already exists, and is not a simulator's stand file. Choose another name.")
    with suppress(Aborted), AbortOnSignal(), choice.simulated(tcp=tcp) as text:
        write_file(path, encoded(text))
        say(f"The simulated stand is running. In another terminal: triborig read --stand {path}")
        say("Ctrl-C ends it.")
        while True:
            time.sleep(1)
