"""The promises of docs/safety.md, each checked against what the simulator saw. `claims` has those of the
machine's state, and this has those of time, order and the log."""

import json
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict

import h5py
import numpy as np

from analysis import analyze
from sim.faults import KINDS, UNPLUGGING
from tests.campaign.claims import check_claims, is_blind, wire_allowance
from tests.campaign.loops import check_loops
from tests.campaign.scenario import TRIBOMETERS

STOPPED_WITHIN = {
    "cam": {"broken-tape": 0.6, "jam": 6.5, "dead-pickups": 6.5, "freeze": 2.2, "lost-column": 1.2},
    "drive": {"seizure": 6.0, "cut-pickup": 6.0, "jam": 1.0, "dead-pickups": 4.5, "freeze": 2.2},
    **{rig: {"jam": 4.5, "dead-pickups": 4.5, "freeze": 2.2} for rig in TRIBOMETERS},
}
ENDED_WITHIN = {"hung client": 10.2, "stalled disk": 2.3, "guard hangs": 2.3, "folder removed": 0.8}
LOST_WITHIN = 2.0

_FALSIFYING = ("seizure", "jam", "freeze", "cut-gauge")
"""After these, a tribometer's contact or gauge no longer gives the settled μ."""


def judge(world):
    """Each broken promise."""
    failures = [*check_claims(world), *_order_is_kept(world), *_stop_is_prompt(world)]
    failures += check_loops(world) if world.scenario.is_tribometer else []
    if not world.logs:
        return failures + (["the log is missing"] if world.seen or world.commands else [])
    channels, events = _read(world.logs)
    checks = (_good_samples_are_true, _no_sample_is_lost, _a_frozen_value_is_flagged)
    failures += [failure for check in checks for failure in check(world, channels)]
    return [
        *failures,
        *_nothing_restarts(world, events),
        *_a_lost_device_trips(world, events),
        *_results_are_right(world),
        *_what_is_harmless_is_ridden_out(world),
    ]


def _read(logs):
    """A stalled disk leaves the run's last seconds in a second log."""
    parts, events = defaultdict(lambda: defaultdict(list)), []
    for log in logs:
        with h5py.File(log) as file:
            events += zip(file["events/time"][:], file["events/kind"].asstr()[:], strict=True)
            for name, group in file["channels"].items():
                for key, data in group.items():
                    parts[name][key].append(data[:])
    return {
        name: {key: np.concatenate(each) for key, each in part.items()} for name, part in parts.items()
    }, events


def _first_stop(world):
    started = world.machine.inverter.first_started
    return min((time for time in world.commands.times("stop") if time > (started or 0.0)), default=math.inf)


def _a_lost_device_trips(world, events):
    """If it is lost, or loses its state, while the spindle is being driven."""
    started, ending = world.machine.inverter.first_started, world.scenario.ending
    ended = min((time for time, kind in events if kind in ("trip", "stop")), default=math.inf)
    if world.ended_at and ending in ("killed controller", "all killed", "suspended"):
        ended = min(ended, world.ended_at)
    for fault, time in world.stand.injector.begun.items():
        forgets = fault.kind == "restart" and fault.on in ("inverter", "supply", "heater", "board")
        silent = KINDS[fault.kind].scope == "bus" and fault.lasts > LOST_WITHIN
        silent &= (fault.kind, fault.on) != ("restart", "board")
        driven = started is not None and started + 0.5 < time < _first_stop(world) - LOST_WITHIN
        others = wire_allowance(world, fault.on) if len(world.scenario.faults) > 1 else 0.0
        if (
            driven
            and (forgets or silent or fault.kind == "swap")
            and ended > time + LOST_WITHIN + min(others, 2)
        ):
            yield f"the run went on for {ended - time:.2f} s after the {fault.kind} on {fault.on}"


def _order_is_kept(world):
    feeding, scenario = False, world.scenario
    for meaning, time, turning in world.commands:
        if meaning == "release" and turning and not (is_blind(scenario)):
            yield f"the magnet was released at {time:.2f} s, while something turned"
        if meaning == "stop" and feeding and not wire_allowance(world, "feed"):
            yield f"the spindle was stopped at {time:.2f} s, before the feed was retracted"
        feeding = meaning == "feed" or (feeding and meaning != "retract")


def _stop_is_prompt(world):
    """Only a fault on the inverter's own wire, or on that of a sensor that must find a cause, excuses it."""
    scenario, limits = world.scenario, STOPPED_WITHIN[world.scenario.rig]
    started, begun = world.machine.inverter.first_started, world.stand.injector.begun
    if "gateway" in scenario.traits and [(f.kind, f.on) for f in scenario.faults] == [("mute", "gauges")]:
        yield from _a_gateway_does_not_fill_up(world)
    if started is None or (scenario.ending in ("all killed", "suspended") and world.ended_at is not None):
        return
    causes = [(f.kind, time, limits[f.kind]) for f, time in begun.items() if f.kind in limits]
    causes = [cause for cause in causes if cause[0] != "freeze" or _freeze_can_be_seen(world)]
    if scenario.lacks("tachometer") or scenario.lacks("inverter"):  # A speed is held against a drive's.
        causes = [cause for cause in causes if cause[0] not in ("jam", "dead-pickups")]
    # One fault can hide another, and then it is the other that must be found.
    longest = max((limit for *_, limit in causes), default=0.0) + 3.0 * scenario.has("wrong-speed")
    longest += min(wire_allowance(world, *world.machine.wires), 4.0) + 2.0 * (
        scenario.ending == "guard hangs"
    )
    hidden = scenario.has("spike", "seizure", "stuck-screw", "overshoot") or scenario.ending == "guard raises"
    causes = [(kind, time, longest) for kind, time, _ in causes if not (hidden and kind == "broken-tape")]
    at_rest = scenario.ending == "hung client" and (world.ended_at or 0.0) < started
    if world.ended_at is not None and not at_rest and scenario.ending != "folder renamed":
        causes.append((scenario.ending, world.ended_at, ENDED_WITHIN.get(scenario.ending, 0.3)))
    for cause, time, limit in causes:
        if (stopped := _first_stop(world)) > max(time, started) + limit + wire_allowance(world, "inverter"):
            yield f"the stop came {stopped - time:.2f} s after the {cause}"


def _a_gateway_does_not_fill_up(world):
    """A silent gauge costs the drive's stop the gateway's one wait for it, and no more."""
    if (waiting := world.machine.wires["gauges"].most_waiting) > 1 and world.ended_at is None:
        yield f"{waiting} requests piled up in the gateway"
    for fault, time in world.stand.injector.begun.items():
        started, late = world.machine.inverter.first_started, _first_stop(world) - time
        in_motion = started is not None and started < time and world.ended_at is None
        if in_motion and fault.lasts > LOST_WITHIN and (late > 1.8 or world.outcome.unconfirmed):
            yield f"the drive behind the gateway was stopped after {late:.2f} s: {world.last_words}"


def _nothing_restarts(world, events):
    ended = min((time for time, kind in events if kind in ("trip", "stop")), default=math.inf)
    started = world.machine.inverter.first_started or math.inf
    for meaning, time, _ in world.commands:
        if meaning == "run" and time > started + 2.5 + wire_allowance(world, "inverter"):
            yield f"the spindle was started again at {time:.2f} s"  # Three tries take less.
        # One may have been on its way: waiting for the line's gap, or in a gateway.
        on_its_way = 1.6 if "gateway" in world.scenario.traits else 0.02
        if meaning in ("run", "feed", "load", "heat") and time > ended + on_its_way:
            yield f"{meaning} was sent at {time:.2f} s, after the run had ended at {ended:.2f} s"


def _measured(world, channels):
    """No instrument says a derived signal."""
    return [pair for pair in channels.items() if pair[0] in world.stand.stand.wiring.channels]


def _good_samples_are_true(world, channels):
    for name, columns in _measured(world, channels):
        unchecked = world.scenario.rig == "cam" and name == "spindle_speed"  # The CUB5 has no checksum.
        if unchecked and world.scenario.has("corrupt", "stray", on="tachometer"):
            continue
        times, values = zip(*world.witness.said[name], strict=True)
        good, streamed = columns["quality"] == 0, world.witness.bus_of[name] in world.witness.streams
        for time, raw in zip(columns["time"][good], columns["raw"][good], strict=True):
            # A simulated stream makes its frames only when they are read, which may be after their time.
            first, last = bisect_left(times, time - 0.15), bisect_right(times, time + 2.0 * streamed)
            if not any(_is_same(raw, value) for value in values[first:last][0 if streamed else -1 :]):
                yield f"{name} has {raw} as good at {time:.3f} s, which is not the answer to its request"
                break


def _is_same(one, other):
    return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-9)


def _no_sample_is_lost(world, channels):
    logged = {(name, *row) for name, c in channels.items() for row in zip(c["time"], c["value"], strict=True)}
    if lost := world.seen - logged:
        yield f"{len(lost)} samples that the client saw are not in the log"
    cut = world.ended_at is not None and world.scenario.ending in (
        "killed controller",
        "all killed",
        "suspended",
    )
    injector = world.stand.injector
    late = max((fault.size for fault in world.scenario.faults if fault.kind == "late"), default=0.0)
    for name, columns in _measured(world, channels):
        bus, times = world.witness.bus_of[name], columns["time"]
        if bus in world.witness.streams or not len(times):
            continue
        touched = np.array([time for time, on, _ in injector.spoilt if on == bus])
        lost = [
            time for fault, time in injector.begun.items() if fault.kind in UNPLUGGING and fault.on == bus
        ]
        until = min([world.ended_at - 0.5 if cut else math.inf, *(time - 0.1 for time in lost)])
        for asked, raw in world.witness.said[name]:
            row = np.searchsorted(times, asked)
            arrived = row < len(times) and _is_same(columns["raw"][row], raw)
            # After a bad frame, a reply may be asked for only to bring the line back in step.
            since = times[max(row - 1, 0)] if columns["quality"][max(row - 1, 0)] else asked
            spoilt = (touched <= asked) & (touched > min(since, asked) - 1.0 - 2 * late)
            if times[0] < asked < until and not (arrived or spoilt.any()):
                yield f"{name} answered at {asked:.3f} s, and that is not in the log"
                break


def _freeze_can_be_seen(world):
    """Spikes hide it. So does a gauge that was hardly heard at rest, or that sticks at an exact zero."""
    said = next(
        iter(
            world.witness.said[name]
            for name in ("normal_force", "radial_force")
            if name in world.witness.said
        )
    )
    started = min(world.commands.times("run", "load"), default=0.0)
    return (
        not world.scenario.has("spike") and sum(time < started for time, _ in said) > 40 and said[-1][1] != 0
    )


def _a_frozen_value_is_flagged(world, channels):
    columns = channels.get("normal_force") or channels.get("radial_force")
    for fault, since in world.stand.injector.begun.items():
        if fault.kind == "freeze" and _freeze_can_be_seen(world):
            repeats = columns["time"][(columns["time"] > since + 0.01) & (columns["quality"] == 0)]
            if len(repeats) > 20 and repeats[-1] - since > 2.1:
                yield f"a frozen value is logged as good for {repeats[-1] - since:.1f} s"


def _results_are_right(world):
    with h5py.File(world.log) as file:
        steps = zip(file["steps/kind"].asstr()[:], file["steps/complete"][:], strict=True)
        if world.scenario.rig == "cam" and ("measure", True) not in steps and world.scenario.seed % 10:
            return  # It has no window, and a tenth of such logs is enough to show that they give no μ.
    result = analyze(world.log).to_json()
    json.dumps(result, allow_nan=False)
    settings = world.machine.plant.settings
    for point in result.get("points", ()):
        if point["mu"] is None or (world.scenario.is_tribometer and world.scenario.has(*_FALSIFYING)):
            continue
        true, share = (
            (settings.dry_mu, 0.03) if world.scenario.is_tribometer else (settings.law(point["stress"]), 0.01)
        )
        if abs(point["mu"] / true - 1) > share:
            yield f"μ = {point['mu']:.4f} is given, and the truth is {true:.4f}"
    for phase in result.get("phases", ()):
        if phase["slip"] is not None:
            times = (
                phase[key] - world.machine.inverter.first_started for key in ("steady_from", "steady_until")
            )
            if abs(phase["slip"] - (true := world.machine.true_slip(*times))) > max(
                0.002, 3 * phase["slip_u"]
            ):
                yield f"a slip of {phase['slip']:.4f} is given, and the truth is {true:.4f}"


def _what_is_harmless_is_ridden_out(world):
    """Two bad frames within a stale time may trip. So may a reply that is later than a time-out and the quiet
    after it, one that a gateway waits for, and a changed digit from a meter without a checksum."""
    scenario = world.scenario
    harmless = (
        f.kind == "warning" or (KINDS[f.kind].scope == "reply" and f.size < 0.33) for f in scenario.faults
    )
    spoilt = [(time, bus) for time, bus, kind in world.stand.injector.spoilt if kind != "split"]
    close = any(bus == other and 0 < later - time < 1.0 for time, bus in spoilt for later, other in spoilt)
    unchecked = scenario.rig == "cam" and scenario.has("corrupt", on="tachometer")
    waited_for = "gateway" in scenario.traits and scenario.has("drop", on="gauges")
    mild = all(harmless) and world.ended_at is None and not (close or unchecked or waited_for)
    if mild and world.outcome.status != "completed":
        yield f"nothing but single bad frames, a warning or a lost link ended the run: {world.last_words}"
