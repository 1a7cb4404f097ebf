"""A stand whose readings are functions of time, for the steps that judge readings."""

import math
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

from analysis.quantities import units
from protocols.bench import Bench
from protocols.interface import Range, Sample, Snapshot
from protocols.planning.plan import loose_actions, perform
from rig.simulated.virtual import offline_stand
from rig.stand.file import parse_stand

CAM = parse_stand(offline_stand("cam", {}), "stand.toml", Path()).facts()
FACTS = replace(CAM, channels={**CAM.channels, "oil": Range(units.kind_of("degC"))})


def with_heater(rest, facts=FACTS):
    heater = replace(Range(units.kind_of("degC"), 0.0, 423.15), rest=rest)
    return replace(facts, outputs={**facts.outputs, "heater": heater})


class ScriptedStand:
    """A signal gives None while its instrument is silent, and the last sample then goes stale."""

    def __init__(self, facts=FACTS, period=0.1, **signals):
        self.facts, self.period, self.signals = facts, period, signals
        self.time, self.latest = 0.0, {}
        self.commands, self.tares, self.labels, self.asked, self.answers, self.warned = [], [], [], [], [], []
        self.mark = self.mark_done = self.note = self.begin_tare = self.show = self.guide = Mock()
        self.bench = Bench(self, facts, self, self)

    def do(self, *steps):
        for action in loose_actions("test.toml", steps, {}, self.facts):
            perform(action, self.bench)
        return self.time

    def snapshot(self):
        read_at = math.floor(self.time / self.period + 1e-6) * self.period
        for name, signal in self.signals.items():
            if (value := signal(read_at)) is not None:
                self.latest[name] = Sample(read_at, value)
        stale = {name for name, each in self.latest.items() if self.time - each.time > 3 * self.period}
        return Snapshot(self.time, dict(self.latest), False, True, stale=frozenset(stale))

    def sleep(self, seconds):
        self.time += max(seconds, 1e-9)

    def set(self, output, value):
        self.commands.append((self.time, output, value))

    def end_tare(self):
        self.tares.append(self.time)

    def step(self, label, progress):
        self.labels.append(label)

    def ask(self, question):
        self.asked.append(question.text)

    def answer(self):
        return self.answers.pop(0)

    def warning(self, text):
        self.warned.append(self.time)
        return nullcontext(True)
