"""`triborig safe`, and going on with a stop that was not confirmed."""

import os
from contextlib import ExitStack

import typer

from analysis.errors import InputError
from drivers.errors import PortError
from rig.controller.stopping.safe import Stop
from rig.host.signals import AbortOnSignal
from rig.simulated.operator import SimulatorLink, reach_simulator
from rig.stand.file import StandFile
from rig.stand.salvage import salvage_stand
from rig.terminal.messages import FAULT, say
from rig.terminal.printing import print_json
from rig.terminal.stands import StandChoice
from rig.terminal.stopping import retry_stop, try_to_stop


def safe(choice: StandChoice, as_json: bool) -> None:
    choice.refuse_replay("safe")
    with ExitStack() as stack:
        stand, hands, unknown = _open(choice, stack)
        wiring = stand.wiring
        no_stop = f"{stand.source}: has no output that stops the machine. Stop it by hand."
        can_stop = any(not wiring.outputs[name].retract for name in wiring.stops)
        if not wiring.outputs:
            raise PortError(no_stop)
        with AbortOnSignal() as signals:
            signals.disarm()
            try:
                stop = try_to_stop(stand, hands)
            except PortError as error:
                stop = Stop([str(error)])
        for alarm in stop.alarms:
            say(alarm)
        if stop.unconfirmed and os.isatty(0):
            stop = retry_stop(stand, hands, stop)
    for doubt in unknown or ([] if can_stop or stop.alarms else [no_stop]):
        say(f"THE STOP IS NOT CONFIRMED. {doubt}")
        stop += Stop([doubt])
    if as_json:
        found = {"unconfirmed": stop.unconfirmed, "held": stop.held, "faults": stop.faults}
        print_json({"safe": not stop.alarms, **{key: list(texts) for key, texts in found.items()}})
    if stop.alarms:
        raise typer.Exit(FAULT)
    witnesses = dict.fromkeys(name for output in wiring.outputs.values() for name in output.witnesses)
    seen = f", and seen on {' and '.join(witnesses)}" if witnesses else ""
    say(f"The {'SIMULATED ' * stand.is_wholly_simulated}stand is safe: each stop was read back{seen}.")
    if stand.emulated and not stand.is_wholly_simulated:
        say(f"{stand.simulation}.")


def _open(choice: StandChoice, stack: ExitStack) -> tuple[StandFile, SimulatorLink | None, list[str]]:
    """Returns the stand, the simulator's link, and a message about any unusable part of the file."""
    try:
        return *stack.enter_context(choice.open(wiring_only=True, to_stop=True)), []
    except InputError as error:
        failure = InputError(f"{error} NOTHING WAS STOPPED: if the machine runs, use the emergency stop.")
        try:
            stand, lost = salvage_stand(choice.file) if choice.file else (None, [])
        except InputError:
            raise failure from None
        if stand is None or not stand.wiring.outputs or choice.plant or choice.faults:
            raise failure from None
        say(str(error))
    hands = stack.enter_context(reach_simulator(stand.simulator, stand.source)) if stand.simulator else None
    return stand, hands, [f"{', '.join(lost)} could not be used. Mend the file, and try again."] * bool(lost)
