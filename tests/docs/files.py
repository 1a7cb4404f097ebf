"""The files that the manual's examples name, and that their reader is taken to have."""

import json
import re
import shutil
from functools import partial

import numpy as np

import analysis
from analysis.runs.journal import journal_path
from protocols.interface import Aborted
from rig.stand.starters import real_stand
from tests.docs.manual import ROOT, blocks_of
from tests.rig.drive import HOLD, SPIN, drive_steps
from tests.rig.virtual import VirtualDrive, VirtualStand, measure, stand_text

_STUDY = {"stresses": "140 MPa, 210 MPa, 290 MPa, 370 MPa, 440 MPa", "dwell": "5 s"}


class Logs:
    """Each is recorded when it is first asked for."""

    def __init__(self, folder):
        self._folder = folder

    def study(self, contact, seed):
        return self._once(
            f"{contact}{seed}", lambda at: VirtualStand(at, seed, contact=contact).run("mu-stress", **_STUDY)
        )

    def grinding(self):
        return self._once("grinding", lambda at: VirtualDrive(at).run(drive_steps(HOLD, SPIN, measure(6))))

    def _once(self, name, record):
        folder = self._folder / name
        if not folder.exists():
            folder.mkdir()
            assert record(folder).status == "completed"
        return folder / "run.h5"


def _studies(contact, seeds, lab, logs):
    for name, seed in seeds.items():
        (lab.folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(logs.study(contact, seed), lab.folder / name)


def _stand(lab, logs):
    (lab.folder / "stand.toml").write_text(real_stand("cam"), encoding="utf-8")
    lab.wire_up(lab.folder / "stand.toml")


def _died(lab, logs):
    """Its journal as it was during the fourth point."""
    stand = VirtualStand(lab.folder, stand=stand_text("cam").partition("[simulator]")[0])

    def copy(snapshot):
        if sum(label.startswith("Measure") for label in stand.labels) == 4:
            shutil.copy(journal_path(stand.log), journal_path(lab.folder / "died.h5"))
            raise Aborted("Copied.")

    stand.on_show = copy
    stand.run("mu-stress", {"stand_source": str(lab.folder / "stand.toml")}, **_STUDY)


def _table(name, heading, rows, lab, logs):
    np.savetxt(lab.folder / name, rows, delimiter=",", header=heading, comments="")


def _forecast(lab, logs):
    """From the table that the page on wear shows."""
    table = next(block for block in blocks_of(ROOT / "docs/wear.md") if block.file == "wear.csv")
    (lab.folder / table.file).write_text(table.text, encoding="utf-8")
    forecast = analysis.predict_wear(mu=0.2, measured=table.file)
    (lab.folder / "wear.json").write_text(json.dumps(forecast.to_json()))


_MAKERS = {
    "stand.toml": _stand,
    "run.h5": partial(_studies, "dry", {"run.h5": 1}),
    "dry/": partial(_studies, "dry", {"dry/dry1.h5": 1, "dry/dry2.h5": 2}),
    "dry1.h5": partial(_studies, "dry", {"dry1.h5": 1, "dry2.h5": 2}),
    "runs/": partial(_studies, "dry", {"runs/a.h5": 1, "runs/b.h5": 2}),
    "a.h5": partial(_studies, "dry", {"a.h5": 1, "b.h5": 2}),
    "oiled/": partial(_studies, "oiled", {"oiled/oil.h5": 3}),
    "oil-*.h5": partial(_studies, "oiled", {"oil-1.h5": 3}),
    "g/": partial(_studies, "oiled", {"g/grease.h5": 4}),
    "grinding.h5": lambda lab, logs: shutil.copy(logs.grinding(), lab.folder / "grinding.h5"),
    "died.h5": _died,
    "wear.json": _forecast,
    "cam.csv": partial(
        _table,
        "cam.csv",
        "angle [deg],load [N],radius [mm]",
        [(angle, 600 - 400 * np.cos(np.radians(angle)), 60) for angle in range(0, 360, 30)],
    ),
    "speeds.csv": partial(
        _table,
        "speeds.csv",
        "stress [MPa],cam_speed [rpm],roller_speed [rpm]",
        [(150, 300, 719.35), (220, 300, 719.02), (300, 300, 718.69), (440, 300, 718.05)],
    ),
}


def provide(lab, logs, blocks):
    """Those that the blocks' page shows, and those that the blocks name."""
    for block in blocks_of(blocks[0].page):
        if block.file:
            (lab.folder / block.file).write_text(lab.local(block.text), encoding="utf-8")
    text = "".join(block.text for block in blocks if block.runs)
    for name, make in _MAKERS.items():
        if re.search(rf"(?<![\w/.-]){re.escape(name)}", text) and not (lab.folder / name).exists():
            make(lab, logs)
