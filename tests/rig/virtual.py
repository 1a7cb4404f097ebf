"""The simulated stands in virtual time: real drivers, controller, journal and log, and no waiting."""

from pathlib import Path

from analysis import analyze
from analysis.runs.logreader import open_log
from protocols.planning.plan import make_plan
from protocols.source import Source, bundled_names, find_protocol
from rig.runner.header import describe_run
from rig.runner.runner import run_plan
from rig.simulated.virtual import VirtualRig, offline_stand


def stand_text(rig, **plant):
    return offline_stand(rig, plant)


STAND = stand_text("cam")
DRIVE_STAND = stand_text("drive")


def edited(text, *changes):
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


def steps(*tables, rig="cam"):
    """A protocol from inline tables."""
    return f'rig = "{rig}"\nstep = [\n' + "".join(f"{{ {table} }},\n" for table in tables) + "]\n"


def spin(rpm=600):
    return f'do = "set", spindle_speed = "{rpm} rpm"'


def measure(seconds):
    return f'do = "measure", duration = "{seconds} s"'


def load(newtons):
    return f'do = "load", force = "{newtons} N"'


class Unplugged:
    """Stands in for whatever answered on a wire."""

    def is_whole(self, received):
        return True

    def respond(self, received):
        return b"", 0.0


class VirtualStand(VirtualRig):
    """It is also the run's display, and keeps the labels of the steps."""

    rig = "cam"

    def __init__(self, folder, seed=1, stand=None, faults=(), **plant):
        super().__init__(self.rig, Path(folder), seed, plant, faults, stand)
        self.plant = self.machine.plant
        self.log = Path(folder) / "run.h5"
        self.labels = []
        self.notices = []
        self.on_show = lambda snapshot: None

    def plan(self, protocol, **parameters):
        source = find_protocol(protocol) if protocol in bundled_names() else Source("test.toml", protocol)
        return make_plan(source, self.stand.facts(), parameters)

    def started(self):
        controller = self.controller()
        controller.start(describe_run(self.log, self.stand, self.plan(steps(measure(1), rig=self.rig)), {}))
        return controller

    def run(self, protocol, notes=None, **parameters):
        plan = self.plan(protocol, **parameters)
        header = describe_run(self.log, self.stand, plan, notes or {})
        return run_plan(self.controller(), header, plan, self.operator, self)

    def at(self, time, happen):
        def later():
            self.clock.sleep(time - self.clock.now())
            self.machine.update()
            happen()

        self.clock.spawn("fault", later)

    def unplug(self, wire):
        self.machine.wires[wire].responder = Unplugged()

    def is_stopped(self):
        self.machine.update()
        return not self.machine.inverter.running and self.machine.inverter.hertz == 0

    def result(self):
        return analyze(self.log).to_json()

    def events(self, kind):
        with open_log(self.log) as run:
            return [event for event in run.events if event.kind == kind]

    def step(self, label, progress):
        self.labels.append(label)

    def show(self, snapshot, goal):
        self.on_show(snapshot)

    def notice(self, text):
        self.notices.append(text)

    def cut_short(self, reason, tripped):
        self.told_at = self.clock.now()


class VirtualDrive(VirtualStand):
    rig = "drive"
