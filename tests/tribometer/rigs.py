"""The simulated tribometers in virtual time."""

from protocols.planning.cursor import PlanCursor
from rig.runner.resumption import Interrupted
from rig.runner.runner import Runner, run_plan
from rig.stand.file import parse_stand
from rig.tune.tuning import Tuning, with_loop
from tests.rig.virtual import VirtualStand, steps

BARE = {"heater": "absent", "dial": "absent"}
WEIGHT = {**BARE, "screw": "absent", "load_cell": "absent"}
POOREST = {**WEIGHT, "inverter": "manual", "tachometer": "absent"}
TARE = 'do = "tare", duration = "1 s"'


def slide(speed=0.1):
    return f'do = "set", sliding_speed = "{speed} m/s"'


class PinOnDisk(VirtualStand):
    rig = "pin-on-disk"

    def do(self, *tables):
        return self.run(steps(*tables, rig=self.rig))

    def edit(self, change):
        self.stand = parse_stand(change(self.stand.text), "stand.toml", self.log.parent)

    def tune(self, channel):
        tuning = Tuning(self.stand, channel, None, None, None)
        whole, self.stand = self.stand, tuning.open_stand
        outcome = run_plan(self.controller(), None, tuning.step_plan(), self.operator, self)
        if outcome.status != "completed":
            return outcome
        self.stand, plan = tuning.check_plan()
        assert run_plan(self.controller(), None, plan, self.operator, self).status == "completed"
        self.stand, tuned = whole, tuning.result()
        self.edit(lambda text: with_loop(text, channel, tuned.keys))
        self.plant.heaviest = 0.0
        return tuned

    def resume(self):
        earlier, self.on_show = Interrupted.read(self.log), lambda snapshot: None
        self.log, (whole, _) = earlier.destination(None), earlier.plans(self.stand)
        with earlier.reopened(self.log, self.stand) as header:
            return Runner(
                self.controller(), header, PlanCursor(whole, earlier.progress), self.operator, self
            ).run()

    def watch(self, read):
        """The true values that `read` gives at each look of a step, with the step's label and the time."""
        seen = []
        self.on_show = lambda snapshot: seen.append((self.labels[-1], snapshot.time, read(self.plant)))
        return seen


class Reciprocating(PinOnDisk):
    rig = "reciprocating"
