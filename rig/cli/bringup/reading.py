"""`triborig read`."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, nullcontext
from functools import partial
from typing import Any

import typer

from analysis.errors import InputError
from drivers.base.instrument import Reading
from drivers.clock import WallClock
from drivers.errors import DeviceError
from drivers.streams.stream import StreamInstrument
from drivers.transport.boot import after_boot
from drivers.transport.ports import open_port
from rig.controller.hardware.channel import COUNTING_TIME, ChannelState
from rig.controller.hardware.identity import Identity
from rig.controller.process.claim import claim
from rig.stand.file import StandFile
from rig.terminal.messages import FAULT, printable, say, write
from rig.terminal.printing import print_json
from rig.terminal.stands import StandChoice

_COLUMN = 16


def read(choice: StandChoice, count: int, as_json: bool) -> None:
    document: dict[str, dict[str, Any]] = {}
    problems: dict[str, None] = {}
    with choice.open() as (stand, _):
        if not stand.wiring.channels:
            raise InputError(f"{stand.source}: has no channel to read. Add a [channel.NAME] table.")
        if stand.simulated:
            say("SIMULATED readings." if stand.is_wholly_simulated else f"{stand.simulation}.")
        for spec in stand.wiring.used_instruments.values():
            if spec.profile.caution:
                say(f"{spec.label}: {spec.profile.caution}")
        for number, channels in enumerate(_rounds(stand, count)):
            problems |= {channel.problem: None for channel in channels.values() if channel.problem}
            if as_json:
                _add(document, channels, count)
            else:
                _print(channels, heading=number == 0)
    if as_json:
        print_json(document)
    for problem in problems:
        say(problem)
    if problems:
        raise typer.Exit(FAULT)


def _rounds(stand: StandFile, count: int) -> Iterator[Mapping[str, ChannelState]]:
    """Reads all channels `count` times, at the slowest one's rate but at least once a second. A stream that
    is the only instrument sets the rate itself, and gives each of its frames."""
    wiring, clock = stand.wiring, WallClock(stand.speed)
    lines, instruments = wiring.attach(clock, open_port)
    channels = {
        n: ChannelState(n, s, instruments[s.instrument].label, 1.0) for n, s in wiring.channels.items()
    }
    period = min(max(spec.period for spec in wiring.channels.values()), 1.0)
    readers: dict[str, Callable[..., dict[str, Reading]]] = {
        name: instruments[name].read for name in (spec.instrument for spec in wiring.channels.values())
    }
    identities = {
        name: Identity(spec, instruments[name], lines[spec.bus], None)
        for name, spec in wiring.used_instruments.items()
        if spec.bus in lines  # A replay has none.
    }
    counting = any(spec.counter for spec in wiring.channels.values())
    first = instruments[name := next(iter(readers))]
    if len(readers) == 1 and isinstance(first, StreamInstrument) and not counting:
        readers[name], period = first.read_next, 0.0
    with ExitStack() as stack:
        stack.enter_context(claim(wiring))
        for line in lines.values():
            stack.enter_context(closing(line))
        for instrument in instruments.values():
            stack.enter_context(closing(instrument))
        # A counter gives a speed from its second reading on.
        start = clock.now()
        for number in range(-counting, count):
            clock.sleep(start + number * period - clock.now())
            for name, reader in readers.items():
                own = [channel for channel in channels.values() if channel.spec.instrument == name]
                ask = partial(_checked, identities.get(name), reader, [each.spec.value for each in own])
                if number == -counting and name in identities:
                    line = lines[wiring.instruments[name].bus]
                    ask = partial(after_boot, line, ask, streams=instruments[name].streams)
                try:
                    readings = ask()
                    for channel in own:
                        channel.accept(readings[channel.spec.value])
                except DeviceError as error:
                    for channel in own:
                        channel.fail(error, clock.now())
            if number < 0:
                start = clock.now() + max(period, COUNTING_TIME * clock.speed)
            else:
                # The rounds that a boot has delayed are not made up for in a burst.
                start = start if number or clock.now() < start + period else clock.now()
                yield channels


def _checked(
    identity: Identity | None, reader: Callable[..., dict[str, Reading]], values: list[str]
) -> dict[str, Reading]:
    with identity.checked() if identity else nullcontext():
        return reader(*values)


def _add(document: dict[str, dict[str, Any]], channels: Mapping[str, ChannelState], count: int) -> None:
    for name, channel in channels.items():
        entry = document.setdefault(name, {})
        entry |= {
            "value": channel.latest.value,
            "units": channel.spec.range.kind.si,
            "raw": channel.latest.raw,
            "raw_units": channel.latest.raw_unit or None,
            "error": channel.problem,
        }
        if count > 1:
            entry.setdefault("values", []).append(channel.latest.value)


def _shown(channel: ChannelState) -> str:
    """Returns the value as text. A bridge that has no calibration yet shows its raw reading."""
    spec, latest = channel.spec, channel.latest
    if latest.value is not None:
        return spec.range.kind.show(latest.value, 6)
    return f"{latest.raw:.7g} {latest.raw_unit}" if spec.is_raw and latest.raw is not None else "failed"


def _print(channels: Mapping[str, ChannelState], heading: bool) -> None:
    shown = {name: printable(_shown(channel)) for name, channel in channels.items()}
    widths = [max(len(name), _COLUMN) for name in shown]
    if heading:
        write(sys.stdout, "  ".join(map(str.rjust, shown, widths)) + "\n")
    write(sys.stdout, "  ".join(map(str.rjust, shown.values(), widths)) + "\n")
