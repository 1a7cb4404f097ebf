"""The checks of a bus: its port and echo, who answers on it, how soon and how surely, and its load."""

import math
from collections.abc import Iterator, Sequence
from statistics import median

from drivers.errors import DeviceError, NoReply, Rejected
from drivers.transport.ports import network_address
from rig.controller.wiring import Wiring
from rig.doctor.findings import Finding, milliseconds
from rig.doctor.listening import BusSurvey, TrialPoll

_MOST_ERRORS = 0.01
_FULL, _COMFORTABLE = 0.95, 0.8
"""A bus is overloaded above the first share of its time. Suggested rates aim for the second."""
_ADAPTER_DELAY = (0.012, 0.025)
"""A delay in this range, in seconds, suggests an FTDI adapter, which holds bytes for 16 ms by default."""
_SLOW_STREAM = 0.8


def check_bus(heard: BusSurvey, wiring: Wiring) -> Iterator[Finding]:
    if heard.port_error:
        yield Finding.of_error("port", heard.bus, "fault", heard.port_error)
        return
    port = heard.settings.name
    if heard.settings.echo != wiring.buses[heard.bus].echo or (heard.polls and not heard.streaming):
        yield _echo(heard, wiring.buses[heard.bus].echo)
    for name, error in heard.absent.items():
        hint = "" if isinstance(error, Rejected) else f"To find its settings: triborig scan {port}"
        yield Finding.of_error("identity", name, "fault", error, hint)
    for name, identity in heard.identities.items():
        polls = [poll for poll in heard.polls if poll.instrument == name]
        yield _identity(name, identity)
        if delays := [delay for poll in polls for delay in poll.delays]:
            yield _latency(name, delays, heard)
        yield _errors(name, polls, heard)
    if heard.streaming:
        yield from map(
            _stream_rate, (poll for poll in heard.polls if poll.channels and len(poll.readings) > 2)
        )
    elif any(poll.costs for poll in heard.polls):
        yield _rates(heard)


def _echo(heard: BusSurvey, declared: bool) -> Finding:
    bus, echoes = heard.bus, heard.settings.echo
    text = "The adapter returns each request before the reply" if echoes else "The adapter does not echo"
    if echoes == declared:
        return Finding("echo", bus, "ok", f"{text}.")
    cure = f"Add echo = true under [bus.{bus}]." if echoes else f"Remove echo = true from [bus.{bus}]."
    return Finding("echo", bus, "fault", f"{text}, and the stand file says otherwise.", cure)


def _identity(name: str, identity: str | DeviceError | None) -> Finding:
    if isinstance(identity, DeviceError):
        text = f"Its values can be read, but not its identity: {identity}"
        return Finding("identity", name, "warning", text, "It may be another model. Check `profile`.")
    unknown = "It answers as its profile says, which has no way to ask for its model."
    return Finding("identity", name, "ok", f"It answers: {identity}." if identity else unknown)


def _latency(name: str, delays: Sequence[float], heard: BusSurvey) -> Finding:
    usual, longest, timeout = median(delays), max(delays), heard.settings.timeout
    figures = {"median": usual, "longest": longest, "timeout": timeout}
    text = f"Replies take {milliseconds(usual)}, and {milliseconds(longest)} at most."
    if usual <= timeout / 2:
        return Finding("latency", name, "ok", text, None, figures)
    enough = min(math.ceil(3 * usual * 100) * 10, 5000)
    cure = f'Set timeout = "{enough} ms" under [bus.{heard.bus}], or shorten the instrument\'s reply delay.'
    text += f" The bus waits {milliseconds(timeout)}."
    return Finding("latency", name, "fault" if usual > timeout else "warning", text, cure, figures)


def _errors(name: str, polls: Sequence[TrialPoll], heard: BusSurvey) -> Finding:
    errors = [error for poll in polls for error in poll.errors]
    tries = len(errors) + sum(len(poll.readings) for poll in polls)
    figures = {"readings": tries, "failed": len(errors)}
    if not errors:
        return Finding("errors", name, "ok", f"None of {tries} readings failed.", None, figures)
    silent = sum(isinstance(error, NoReply) for error in errors)
    text = f"{len(errors)} of {tries} readings failed ({len(errors) / tries:.1%}), {silent} by silence."
    if silent and heard.late_bytes:
        cure = f"Some replies came after their time-out. Raise `timeout` under [bus.{heard.bus}]."
    elif isinstance(errors[-1], Rejected):
        cure = f"Ask less often: lower its channels' `rate`. The last: {errors[-1]}"
    else:
        cure = (
            "Check the cable's shield and ground, 120 ohm at both ends of an RS-485 line, and that no two "
            "instruments share an address. Keep it away from the motor's cable, or lower `baud`."
        )
    return Finding(
        "errors", name, "warning" if len(errors) >= _MOST_ERRORS * tries else "note", text, cure, figures
    )


def _rates(heard: BusSurvey) -> Finding:
    shares = [(poll, median(poll.costs) / poll.period) for poll in heard.polls if poll.costs]
    load = sum(share for _, share in shares)
    text, figures = f"The asked rates take {load:.0%} of the bus's time.", {"load": load}
    if load <= _FULL:
        return Finding("rates", heard.bus, "ok", text, None, figures)
    fixed = sum(share for poll, share in shares if not poll.channels)
    cures = [] if heard.settings.is_modbus_tcp else ["raise `baud` here and on its instruments"]
    if fixed < _COMFORTABLE:
        factor = (_COMFORTABLE - fixed) / (load - fixed)
        rates = (
            f"{name} to {_rounded_down(factor / p.period):g} Hz" for p, _ in shares for name in p.channels
        )
        cures.insert(0, f"lower the `rate` of {' and '.join(rates)}")
    cure = ", or ".join([*cures, "give an instrument a port of its own"])
    delay = median(delay for poll in heard.polls for delay in poll.delays)
    if _ADAPTER_DELAY[0] < delay < _ADAPTER_DELAY[1] and not network_address(heard.settings.name):
        cure += ". If the adapter is FTDI's, first set its latency timer to 1 ms"
    text += " A run would skip readings."
    return Finding("rates", heard.bus, "warning", text, f"{cure[0].upper()}{cure[1:]}.", figures)


def _rounded_down(rate: float) -> float:
    step = 10.0 ** (math.floor(math.log10(rate)) - 1)
    return math.floor(rate / step) * step


def _stream_rate(poll: TrialPoll) -> Finding:
    times = [reading.time for readings in poll.readings if (reading := readings.get(poll.values[0]))]
    rate = (len(times) - 1) / (times[-1] - times[0]) if times and times[-1] > times[0] else 0.0
    subject, text = ", ".join(poll.channels), f"It sends {float(f'{rate:.3g}'):g} readings a second."
    if rate * poll.period >= _SLOW_STREAM:
        return Finding("rates", subject, "ok", text, None, {"rate": rate})
    cure = f"Set the instrument to send {1 / poll.period:g}, or lower the channel's `rate`."
    return Finding("rates", subject, "warning", f"{text} That is less than asked.", cure, {"rate": rate})
