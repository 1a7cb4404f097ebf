"""A stand file's [recording] table, which thins a fast stream in long tests."""

from collections.abc import Collection, Mapping
from typing import Annotated

from pydantic import Field

from analysis.documents.schema import Table, between, complaint, quantity
from analysis.machines.description import Machine
from analysis.quantities import units
from analysis.runs.summaries import is_summary
from drivers.profile import StreamProfile
from rig.controller.wiring import ChannelSpec, InstrumentSpec, Thinning


class RecordingTable(Table):
    raw_every: Annotated[float, quantity(units.TIME, between(1, 86400, "1 s to 24 h"))]
    raw_cycles: Annotated[int, Field(ge=1, le=10_000)] = 3
    around_events: Annotated[float, quantity(units.TIME, between(0.1, 60, "0.1 to 60 s"))] = 2.0


def thinning_of(
    table: RecordingTable | None,
    machine: Machine,
    instruments: Mapping[str, InstrumentSpec],
    channels: Mapping[str, ChannelSpec],
    signals: Collection[str],
    source: str,
) -> Thinning | None:
    if table is None:
        return None
    try:
        if (cycle := machine.cycle) is None:
            raise ValueError(f"a {machine.title} is analysed from all its samples. Remove this table.")
        stream = channels[cycle.force].instrument if cycle.force in channels else ""
        is_stream = stream and isinstance(instruments[stream].profile, StreamProfile)
        thinned = [
            n for n, each in channels.items() if is_stream and each.instrument == stream and not each.counter
        ]
        if missing := [name for name in (cycle.force, cycle.position) if name and name not in thinned]:
            also = f" with {cycle.force}" * (missing[0] != cycle.force)
            raise ValueError(
                f"this thins a stream, and {missing[0]} does not come in one{also}. Remove this table."
            )
        if cycle.pace not in (*signals, *machine.geometry):
            raise ValueError(f"this needs the signal {cycle.pace}, to tell the cycles apart. Add a speed.")
        for name in filter(is_summary, channels):
            raise ValueError(f"the summaries need the name {name}. Rename that channel.")
    except ValueError as error:
        raise complaint(source, "[recording]", None, str(error)) from None
    return Thinning(tuple(thinned), cycle.force, cycle.position, cycle.pace, **table.model_dump())
