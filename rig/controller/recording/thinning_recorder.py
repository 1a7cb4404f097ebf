"""The recorder of a stand with a [recording] table."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from analysis.runs import summaries
from analysis.runs.journal import Record
from analysis.runs.runlog import Floats, Quality, Setpoint, Status
from drivers.clock import Clock
from rig.controller.hardware.channel import Logged, Row
from rig.controller.recording.recorder import Recorder, RunHeader
from rig.controller.recording.summariser import summary_names
from rig.controller.recording.thinner import Thinner
from rig.controller.wiring import Thinning


class ThinningRecorder(Recorder):
    """It thins only the measuring steps, so that tares, run-ups and stops are kept whole."""

    def __init__(
        self,
        plan: Thinning,
        pace: Callable[[], float],
        header: RunHeader,
        channels: Sequence[Record],
        clock: Clock,
        start: float,
        failed: Callable[[str], None],
    ) -> None:
        self._plan, self._names = plan, summary_names(plan)
        self._thinner = Thinner(plan, lambda: 0.0 if math.isnan(found := pace()) else found, self._summary)
        super().__init__(header, [*channels, *self._described(channels)], clock, start, failed)

    def sample(self, channel: str, row: Row) -> None:
        if channel in self._plan.channels:  # Its health has changed.
            self._thinner.keep_around(row.time)
        super().sample(channel, row)

    def rows(self, times: Floats, columns: Mapping[str, Logged]) -> None:
        if not (values := [columns[name].values for name in self._plan.channels if name in columns]):
            super().rows(times, columns)
            return
        is_whole = len(values) == len(self._plan.channels)
        self._thinner.add(times, values if is_whole else None, partial(super().rows, times, columns))

    def event(self, kind: str, text: str, **data: object) -> None:
        if kind == "stop":
            self._thinner.begin(self._clock.now(), thins=False)
        self._thinner.keep_around(self._clock.now())
        super().event(kind, text, **data)

    def begin_step(self, kind: str, label: str, setpoints: Mapping[str, Setpoint]) -> None:
        self._thinner.begin(self._clock.now(), thins=kind == "measure" and summaries.ROWS in self._index)
        super().begin_step(kind, label, setpoints)

    def end_step(self, setpoints: Mapping[str, Setpoint]) -> None:
        self._thinner.begin(self._clock.now(), thins=False)
        super().end_step(setpoints)

    def close(self, status: Status) -> str | None:
        self._thinner.begin(self._clock.now(), thins=False)
        return super().close(status)

    def _summary(self, start: float, numbers: list[float]) -> None:
        for name, number in zip(self._names, numbers, strict=True):
            super().sample(
                name, Row(Quality.UNDEFINED if math.isnan(number) else Quality.GOOD, start, number, number)
            )

    def _described(self, channels: Sequence[Record]) -> list[Record]:
        plan, kinds = self._plan, {each["name"]: (each["units"], each["shown"]) for each in channels}
        of = {
            summaries.summary_name(n, what): kinds[n]
            for n in plan.channels
            for what in summaries.OF_EACH_CHANNEL
        }
        of |= {summaries.ROWS: ("1", ""), summaries.DURATION: ("s", "s"), summaries.WORK: ("J", "J")}
        of |= dict.fromkeys((summaries.SIZE, summaries.MIDDLE), kinds[plan.force])
        of[summaries.TRAVEL] = kinds[plan.position or plan.force]
        return [
            {
                "name": name,
                "units": units,
                "raw_units": units,
                "shown": shown,
                "resolution": 0.0,
                "derived_at": plan.force,
            }
            for name in self._names
            for units, shown in [of[name]]
        ]
