"""Guards that can be taken out, each with a scenario that then fails."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple
from unittest.mock import patch

from drivers.modbus.checksums import crc
from rig.controller.hardware.devices import Hardware
from rig.controller.hardware.output import OutputState
from rig.controller.loops.loop import Loop
from rig.controller.stopping import safe
from rig.controller.stopping.action_runner import SafeActionRunner
from rig.controller.stopping.safe_actions import SafeAction, Stop
from rig.controller.supervisor import Supervisor
from rig.simulated.options import read_fault, simulator_of
from sim.faults import KINDS
from tests.campaign.scenario import Scenario


class Removal(NamedTuple):
    target: str
    stand_in: Callable
    scenario: Scenario
    said: str
    """By the judge, without the guard."""


def _on(rig, *faults, ending=None, at=7.0, traits=(), seed=2, loads=(20.0, 60.0), **plant):
    read = (read_fault(each, rig, simulator_of(rig).buses) for each in faults)
    read = tuple(
        replace(each, on=each.on or "gauges") if KINDS[each.kind].scope == "bus" else each for each in read
    )
    return Scenario(seed, rig, read, ending, at, plant, frozenset(traits), loads)


def _hold_on_in_a_stop(loop, let_go=Loop.let_go):
    if loop.may_run():
        let_go(loop)


def _nothing(*arguments):
    return None


def _done(*arguments):
    """A safe action that is content at once."""
    yield None
    return Stop()


class _AnyChecksum(bytes):
    def __eq__(self, other):
        return True


def _unchecked(action, value, send=SafeAction.send):
    yield from send(action, value)


def _backwards(actions, outputs=(), *rest, run=SafeActionRunner.run):
    return run(actions, sorted(outputs, key=lambda output: output.name == "feed_rate"), *rest)


def _without_role(role, with_role=Hardware.with_role):
    return lambda hardware, *roles: with_role(hardware, *(each for each in roles if each != role))


def _first_cause_only(supervisor, cause, latch=Supervisor.latch):
    if not supervisor.trip:
        latch(supervisor, cause)


def _waiting_for_the_guard(stand, *rest, make_safe=safe.make_safe):
    done = stand.clock.signal()
    stand.guard.post(_nothing, done)
    done.wait(20)
    return make_safe(stand, *rest)


def _silently(thread, call):
    with suppress(ZeroDivisionError):
        call(thread._guard)


def _warning_as_a_fault(output, readings, observe=OutputState.observe):
    if warning := readings.get("warning"):
        readings = {
            **readings,
            "fault": replace(warning, value=256 * warning.value + readings["fault"].value),
        }
    observe(output, readings)


_CONTROLLER, _ACTION = "rig.controller", "rig.controller.stopping.safe_actions.SafeAction"
_LOOP, _WATCH = "rig.controller.loops.loop", "rig.controller.loops.watch.LoopWatch"
_ANONYMOUS, _FULL = ["anonymous adapters"], ["full rates"]

GUARDS = {
    "checksum": Removal(
        "drivers.modbus.transactions.crc",
        lambda data: _AnyChecksum(crc(data)),
        _on("cam", "corrupt:on=gauges,rate=5%"),
        "not the answer to its request",
    ),
    "late-replies": Removal(
        "drivers.transport.backlog.PendingReplies._owe",
        _nothing,
        _on("cam", "late:on=heater,rate=20%,size=0.5s", heater="fitted"),
        "not the answer to its request",
    ),
    "order": Removal(
        f"{_CONTROLLER}.stopping.action_runner.SafeActionRunner.run",
        _backwards,
        _on("drive", ending="ctrl-c"),
        "before the feed was retracted",
    ),
    "standstill": Removal(
        f"{_CONTROLLER}.stopping.safe.why_not_at_rest",
        _nothing,
        _on("drive", ending="killed controller", feed="manual"),
        "the ring was thrown",
    ),
    "lease": Removal(
        f"{_CONTROLLER}.supervisor.Supervisor._lease_lost",
        _nothing,
        _on("cam", ending="hung client"),
        "after the hung client",
    ),
    "stale": Removal(
        f"{_CONTROLLER}.hardware.channel.ChannelState.silence",
        _nothing,
        _on("cam", "unplug:for=8s"),
        "after the unplug on gauges",
    ),
    "device-watch": Removal(
        f"{_CONTROLLER}.hardware.output.OutputState.danger",
        _nothing,
        _on("drive", "unplug:on=feed,for=8s"),
        "after the unplug on feed",
    ),
    "read-back": Removal(
        f"{_ACTION}.send",
        _unchecked,
        _on("cam", "mute:on=heater", heater="fitted"),
        "heats, and nobody was told",
    ),
    "tape": Removal(
        "rig.machines.cam.guard.TapeWatch.reading",
        _nothing,
        _on("cam", "broken-tape"),
        "after the broken-tape",
    ),
    "frozen": Removal(
        f"{_CONTROLLER}.hardware.frozen.FrozenWatch.is_frozen",
        _nothing,
        _on("cam", "freeze", traits=_FULL),
        "after the freeze",
    ),
    "flush-before-showing": Removal(
        f"{_CONTROLLER}.recording.recorder.Recorder.flush",
        _nothing,
        _on("cam", ending="killed controller", at=7.08, traits=_FULL),
        "that the client saw are not in the log",
    ),
    "load-release": Removal(
        f"{_CONTROLLER}.hardware.devices.Hardware.with_role",
        _without_role("load"),
        _on("cam", "overshoot", screw="force"),
        "the load reached",
    ),
    "load-gauge": Removal(
        f"{_ACTION}._gauge",
        lambda action: (action._stand.channels["normal_force"], math.inf),
        _on("cam", "stuck-screw", screw="force"),
        "has stopped, and it is loaded",
    ),
    "back-off": Removal(f"{_ACTION}._back_off", _done, _on("cam", screw="speed"), "on a stand that works"),
    "heat": Removal(
        f"{_CONTROLLER}.hardware.devices.Hardware.with_role",
        _without_role("heat"),
        _on("drive", "overheat", heater="fitted"),
        "has stopped, and it heats",
    ),
    "tachometer": Removal(
        f"{_ACTION}._await_standstill", _done, _on("cam", "false-stop"), "has stopped, and it turns"
    ),
    "last-look": Removal(
        f"{_ACTION}.has_lapsed",
        _nothing,
        _on("cam", "comes-on:on=heater,stopping=0.4s", traits=["left turning"], heater="fitted"),
        "has stopped, and it heats",
    ),
    "coast-down": Removal(
        f"{_CONTROLLER}.hardware.witnesses.Tachometer.may_be_cut",
        lambda *_: False,
        _on("cam", "dead-pickups", coasting=0.5),
        "confirmed, and the machine turns",
    ),
    "later-causes": Removal(
        f"{_CONTROLLER}.supervisor.Supervisor.latch",
        _first_cause_only,
        _on("drive", "restart:on=supply,stopping=0.1s,for=0.2s", ending="stop key"),
        "the ring was thrown, and the run ended as aborted",
    ),
    "guard-apart": Removal(
        f"{_CONTROLLER}.supervisor.make_safe",
        _waiting_for_the_guard,
        _on("cam", ending="guard hangs"),
        "after the guard hangs",
    ),
    "guard-watch": Removal(
        f"{_CONTROLLER}.guard_thread.GuardThread._contained",
        _silently,
        _on("cam", ending="guard raises"),
        "after the guard raises",
    ),
    "other-bus": Removal(
        f"{_CONTROLLER}.stopping.action_runner._HEAD_START",
        5.0,
        _on("drive", "mute:on=feed,at=6.9s", ending="ctrl-c"),
        "after the ctrl-c",
    ),
    "identity": Removal(
        f"{_CONTROLLER}.hardware.identity.Identity.check",
        _nothing,
        _on("cam", "swap", traits=_ANONYMOUS),
        "not the answer to its request",
    ),
    "unidentified-drive": Removal(
        f"{_CONTROLLER}.hardware.identity.Identity.check",
        _nothing,
        _on("cam", "swap:on=inverter,at=2s", traits=_ANONYMOUS),
        "another machine was sent",
    ),
    "unidentified-read-back": Removal(
        f"{_ACTION}._unless_unidentified",
        lambda *_, **__: Stop(),
        _on("cam", "swap:on=heater", traits=_ANONYMOUS, heater="fitted"),
        "has stopped, and it heats",
    ),
    "shape": Removal(
        "drivers.streams.line_stream.UsualShape.difference",
        _nothing,
        _on("cam", "lost-column", board="fitted"),
        "not the answer to its request",
    ),
    "banner": Removal(
        "drivers.streams.line_stream.RestartWatch.is_banner",
        _nothing,
        _on("cam", "restart:on=board", board="fitted"),
        "not the answer to its request",
    ),
    "gateway": Removal(
        "drivers.transport.gateway.GatewayQueue.timed_out",
        _nothing,
        _on("cam", "mute", traits=["gateway"]),
        "piled up in the gateway",
    ),
    "link-fault": Removal(
        f"{_CONTROLLER}.link_faults._reset", _nothing, _on("cam", traits=["latched"]), "fault code 58"
    ),
    "warning": Removal(
        f"{_CONTROLLER}.hardware.output.OutputState.observe",
        _warning_as_a_fault,
        _on("cam", "warning"),
        "fault code 2304",
    ),
    "speed": Removal(
        f"{_CONTROLLER}.hardware.witnesses.SpeedWatch.hear",
        _nothing,
        _on("cam", "wrong-speed:at=1s"),
        "turned too fast",
    ),
    "pause": Removal(
        f"{_CONTROLLER}.hardware.pauses.PauseWatch.look",
        _nothing,
        _on("cam", ending="suspended"),
        "the pause was not named",
    ),
    "removed-folder": Removal(
        f"{_CONTROLLER}.recording.recorder.Recorder._follow",
        _nothing,
        _on("cam", ending="folder removed"),
        "after the folder removed",
    ),
    "let-go": Removal(
        f"{_LOOP}.Loop.let_go",
        _hold_on_in_a_stop,
        _on("pin-on-disk", ending="ctrl-c", at=10.0),
        "on a stand that works",
    ),
    "no-answer": Removal(
        f"{_WATCH}._no_answer",
        _nothing,
        _on("pin-on-disk", "freeze:after=1s", traits=_FULL, loads=(20.0, 100.0), spring=1e5),
        "behind a frozen gauge",
    ),
    "ran-away": Removal(
        f"{_WATCH}._ran_away",
        _nothing,
        _on("pin-on-disk", "reversed-screw:after=1s", loads=(60.0, 10.0), spring=1e5),
        "against its loop",
    ),
    "blind-halt": Removal(
        f"{_LOOP}._LEAST_BLIND", math.inf, _on("reciprocating", "unplug:at=3s,for=3s"), "the screw still ran"
    ),
    "heater-timeout": Removal(
        f"{_WATCH}._patience",
        lambda *_: math.inf,
        _on("pin-on-disk", "loose-sensor:at=1s"),
        "after its sensor came loose",
    ),
    "dropped-gauge": Removal(
        f"{_ACTION}._unless_dropped",
        lambda *_: Stop(),
        _on("pin-on-disk", "cut-gauge:stopping=0.1s"),
        "has stopped, and it is loaded",
    ),
    "dropped-before-set-point": Removal(
        f"{_WATCH}._dropped",
        _nothing,
        _on("pin-on-disk", "cut-gauge:after=1.8s", loads=(60.0, 100.0)),
        "after the gauge was cut",
    ),
    "unseen-coasting": Removal(
        f"{_ACTION}._may_coast_until",
        lambda *_: -math.inf,
        _on("pin-on-disk", traits=["left turning"], screw="absent", tachometer="absent"),
        "confirmed, and the machine turns",
    ),
    "no-run-down": Removal(
        f"{_CONTROLLER}.stopping.safe._left_turning",
        lambda *_: [],
        _on("pin-on-disk", "dead-pickups", traits=["left turning"], inverter="manual"),
        "turns, and nobody was told",
    ),
}


def without(guard):
    return patch(*GUARDS[guard][:2])
