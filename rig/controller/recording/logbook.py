"""What the controller records: each sample, each change in a channel's health, and a log's two ends."""

import math
from collections import deque
from collections.abc import Mapping
from functools import partial
from itertools import pairwise

import numpy as np

from analysis.quantities.units import Kind
from analysis.runs.journal import Record
from analysis.runs.runlog import Floats, Quality, Status
from drivers.base.instrument import Reading
from drivers.errors import Unidentified
from drivers.transport.usb import PREFIX as USB
from protocols.interface import Sample
from rig.controller.derived import rows_in
from rig.controller.hardware.channel import ChannelState, Logged, Row
from rig.controller.hardware.signals import SignalState
from rig.controller.live import Health, LiveStand
from rig.controller.recording.recorder import Recorder, RunHeader, Unrecorded
from rig.controller.recording.thinning_recorder import ThinningRecorder

_NOTED_MISSES = 0.05
_NOTED_GAP = 1.0  # s
_KEPT_FOR_DRAWING = 2000
_DRAWN_PERIOD = 1e-3
"""Of a faster stream, a client gets one sample in this many seconds."""


class Logbook:
    def __init__(self, stand: LiveStand, first: Mapping[str, Reading], *, for_drawing: bool) -> None:
        """`first` has a reading of each channel, for its units and resolution."""
        self.recorder = Unrecorded()
        self._stand = stand
        self._described = [_described(stand.channels[name], reading) for name, reading in first.items()]
        self._described += (_signal(n, s.spec.range.kind, s.spec.trigger) for n, s in stand.signals.items())
        for name, loop in stand.loops.items():
            kind = stand.wiring.outputs[loop.spec.output].range.kind
            self._described.append(_signal(loop.spec.logged_as, kind, name))
            loop.on_output = partial(self._sent, loop.spec.logged_as)
        self._lost_ports: set[str] = set()
        stand.derived.on_signal, stand.derived.on_block = self._derived, self._derived_block
        self._for_drawing, kept = for_drawing, _KEPT_FOR_DRAWING if for_drawing else 0
        for name, identity in stand.hardware.identities.items():
            identity.on_return = partial(self._returned, name)
        self._fresh: dict[str, deque[Sample]] = {
            name: deque(maxlen=kept) for name in (each["name"] for each in self._described)
        }

    def open(self, header: RunHeader, start: float) -> None:
        stand = self._stand
        if header.continuation:
            self._check_same(header, header.continuation.event["data"].get("identities", {}))
        totals = header.continuation.totals if header.continuation else {}
        stand.guard.post(lambda guard: stand.derived.derivation.restart(totals))
        opened = (stand.clock, start, lambda cause: stand.on_overdue(cause))
        if plan := stand.wiring.thinning:
            pace = partial(stand.derived.derivation.present, plan.pace)
            recorder: Recorder = ThinningRecorder(plan, pace, header, self._described, *opened)
        else:
            recorder = Recorder(header, self._described, *opened)
        with stand.lock:
            self.recorder = recorder
            for name, channel in stand.channels.items():
                if channel.spec.caution:
                    recorder.event("calibration", channel.spec.caution)
                if channel.offset:  # It was tared by hand before the log began.
                    self.tared(name, channel.offset, channel.offset, 0.0, 0.0)
            for name, known in stand.hardware.known().items():
                adapter = known.adapter if (known.adapter or "").startswith(USB) else None
                if known.identity or adapter:
                    text = f"{name} is {known.identity or 'unnamed'}" + (
                        f", on {adapter}." if adapter else "."
                    )
                    recorder.event(
                        "identity", text, instrument=name, identity=known.identity, adapter=adapter
                    )
            for poll in stand.hardware.polls():
                poll.missed = poll.done = 0

    def _check_same(self, header: RunHeader, earlier: Mapping[str, str]) -> None:
        """Raises if an instrument has changed, since a log cannot hold two gauges under one name."""
        for name, known in self._stand.hardware.known().items():
            if known.identity and known.identity != earlier.get(name, known.identity):
                raise Unidentified(
                    f"{header.log}: was measured with another {name} ({earlier[name]}) than answers now "
                    f"({known.identity}). Check the cables, or start a new run."
                )

    def close(self, status: Status, reason: str | None) -> tuple[Recorder, str | None] | None:
        """Ends the journal. Returns its recorder and any error, or None if no log was open."""
        with self._stand.lock:
            recorder, self.recorder = self.recorder, Unrecorded()
        if not isinstance(recorder, Recorder):
            return None
        if reason and status != "tripped":
            recorder.event(status, reason)
        for poll in {poll.label: poll for poll in self._stand.hardware.polls()[::-1]}.values():
            if poll.missed > _NOTED_MISSES * poll.done:
                share = poll.missed / (poll.missed + poll.done)
                recorder.event("rate", f"{poll.label} was read {share:.0%} less often than asked.")
        return recorder, recorder.close(status)

    def tared(
        self, name: str, offset: float, change: float, start: float, end: float, u: float | None = None
    ) -> None:
        """A zero that was found in motion comes with its uncertainty `u`, since no window shows that."""
        text = f"{name} is tared by {self._stand.channels[name].spec.range.kind.show(offset, 4)}"
        data = {"channel": name, "offset": offset, "change": change, "start": start, "end": end}
        self.recorder.event("tare", text, **data, **({} if u is None else {"u": u}))

    def drop_tare(self, channel: ChannelState) -> None:
        """Removes the channel's tare, since its instrument has restarted with a new zero."""
        if channel.offset:
            now = self.recorder.elapsed()
            self.tared(channel.name, 0.0, -channel.offset, now, now)
            channel.offset = 0.0

    def gap(self, text: str, start: float, end: float) -> None:
        """Logs a gap in all channels."""
        recorder = self.recorder
        recorder.event("gap", text, start=recorder.elapsed(start), end=recorder.elapsed(end))

    def _returned(self, instrument: str, text: str) -> None:
        self.recorder.event("identity", text, instrument=instrument)

    def sampled(self, channel: ChannelState, row: Row, before: Health) -> None:
        recorder, name = self.recorder, channel.name
        recorder.sample(name, row)
        self._fresh[name].append(channel.latest)
        if row.quality == Quality.PORT_LOST:
            self._lost_ports.add(name)
        if row.quality == Quality.FROZEN and before.problem != channel.problem:
            window = {"start": recorder.elapsed(channel.frozen_since), "end": recorder.elapsed(row.time)}
            recorder.event("frozen", f"{name}: {channel.problem}", channel=name, **window)
        elif bool(before.problem) != bool(channel.problem):
            recorder.event("fault", channel.problem or f"{name} reads again.", channel=name)
        if before.problem and not channel.problem:
            start, end = recorder.elapsed(before.last_good), recorder.elapsed(row.time)
            long = end - start > _NOTED_GAP * self._stand.clock.speed + 2 * channel.spec.period
            if long or name in self._lost_ports:
                text = f"{name} has no readings from {start:.2f} to {end:.2f} s."
                recorder.event("gap", text, channel=name, start=start, end=end)
            self._lost_ports.discard(name)

    def _derived(self, signal: SignalState, row: Row) -> None:
        self.recorder.sample(signal.name, row)
        self._fresh[signal.name].append(signal.latest)

    def sampled_block(self, times: Floats, taken: Mapping[str, Logged]) -> None:
        self.recorder.rows(times, taken)
        if self._for_drawing:
            rows = slice(None, None, rows_in(_DRAWN_PERIOD, times))
            at = times[rows].tolist()
            for name, each in taken.items():
                latest, values = self._stand.channels[name].latest, each.values[rows].tolist()
                self._fresh[name] += (
                    Sample(
                        time,
                        None if latest.value is None else value,
                        None,
                        None if latest.raw is None else raw,
                        latest.raw_unit,
                    )
                    for time, value, raw in zip(at, values, each.raw[rows].tolist(), strict=True)
                )

    def _derived_block(self, signal: SignalState, times: Floats, values: Floats) -> None:
        known = ~np.isnan(values)
        for first, end in pairwise([0, *(np.flatnonzero(known[1:] != known[:-1]) + 1), len(times)]):
            quality, part = Quality.GOOD if known[first] else Quality.UNDEFINED, values[first:end]
            self.recorder.rows(times[first:end], {signal.name: Logged(quality, part, part)})
        if self._for_drawing:
            rows = slice(None, None, rows_in(_DRAWN_PERIOD, times))
            drawn = zip(times[rows].tolist(), values[rows].tolist(), strict=True)
            self._fresh[signal.name] += (
                Sample(time, None if math.isnan(each) else each) for time, each in drawn
            )

    def _sent(self, name: str, time: float, value: float) -> None:
        with self._stand.lock:
            self.recorder.sample(name, Row(Quality.GOOD, time, value, value))
            self._fresh[name].append(Sample(time, value))

    def take_fresh(self) -> dict[str, list[Sample]]:
        """Returns the samples that came since the last call. The caller must hold the stand's lock."""
        return {
            name: [kept.popleft() for _ in range(len(kept))] for name, kept in self._fresh.items() if kept
        }


def _described(channel: ChannelState, first: Reading) -> Record:
    spec = channel.spec
    described: Record = {
        "name": channel.name,
        "units": spec.range.kind.si,
        "raw_units": first.unit or spec.raw_units,
        "shown": spec.range.kind.shown,
    }
    if spec.counter:
        return described | {
            "resolution": spec.counter.pulse_angle / spec.period,
            "counter": spec.counter._asdict(),
        }
    step = spec.to_si.get(first.unit)
    return described | {"resolution": abs(step.factor) * first.resolution if step else 0.0}


def _signal(name: str, kind: Kind, trigger: str) -> Record:
    described = {"name": name, "units": kind.si, "raw_units": kind.si, "shown": kind.shown}
    return {**described, "resolution": 0.0, "derived_at": trigger}
