"""A finished log turned back into a journal, so that a resumed run can go on in it. The log is only read."""

from pathlib import Path

import numpy as np

from analysis.runs.journal import SAMPLE, JournalReader, JournalWriter, Record
from analysis.runs.runlog import Channel, Run

_BATCH = 1 << 14


def write_journal(run: Run, path: Path) -> None:
    journal = JournalWriter(path)
    try:
        channels = [_described(name, channel) for name, channel in run.all_channels.items()]
        facts = {name: getattr(run, name) for name in ("rig", "started", "simulated")}
        journal.add_record({"type": "run", **facts, "provenance": dict(run.provenance), "channels": channels})
        for index, step in enumerate(run.steps):
            journal.add_record({"type": "step", "index": index, **vars(step)})
        for event in run.events:
            journal.add_record({"type": "event", **vars(event)})
        for index, channel in enumerate(run.all_channels.values()):
            for first in range(0, len(channel.time), _BATCH):
                rows = np.zeros(min(_BATCH, len(channel.time) - first), SAMPLE)
                rows["channel"] = index
                for column in ("quality", "time", "value", "raw"):
                    rows[column] = getattr(channel, column)[first : first + _BATCH]
                journal.add_samples(rows)
                journal.flush()
        journal.close()
    except BaseException as error:
        journal.abandon()
        path.unlink(missing_ok=True)
        if isinstance(error, OSError):
            error.filename = error.filename or str(path)
        raise


def steps_in(journal: Path) -> int:
    """Returns the highest step index plus one. After damage, this may exceed the number of steps."""
    records = (block for block in JournalReader(journal) if isinstance(block, dict))
    return 1 + max((int(record["index"]) for record in records if record["type"] == "step"), default=-1)


def _described(name: str, channel: Channel) -> Record:
    described = {"name": name, "units": channel.units, "raw_units": channel.raw.attrs["units"]}
    return {
        **described,
        "shown": channel.shown,
        "derived_at": channel.derived_at,
        "resolution": channel.resolution,
        "counter": channel.counter and channel.counter._asdict(),
    }
