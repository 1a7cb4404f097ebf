"""`triborig tune`."""

import math
from pathlib import Path

import typer

from analysis.errors import InputError
from protocols.planning.plan import Plan
from rig.cli.run.running import conduct, confirm_start, end
from rig.simulated.operator import SimulatorLink
from rig.stand.calibrations import edit_stand, write_dated
from rig.stand.file import StandFile
from rig.terminal.messages import FAILED, say
from rig.terminal.printing import print_json, print_measured
from rig.terminal.stands import StandChoice
from rig.tune.gains import caution
from rig.tune.tuning import Tuned, Tuning, with_loop


def tune(
    choice: StandChoice,
    channel: str,
    output: str | None,
    step: str | None,
    rise: str | None,
    yes: bool,
    as_json: bool,
) -> None:
    choice.refuse_replay("tune")
    with choice.open(wiring_only=True) as (stand, hands):
        tuning = Tuning(stand, channel, output, step, rise)
        plan, bound = tuning.step_plan(), tuning.test.gauge.kind.difference.show(tuning.test.bound, 3)
        confirm_start(
            f"The tuning drives {tuning.output}, and raises {channel} by {bound} each time. A screw adds up "
            "to as much again as it finds its speed.",
            yes or bool(hands),
        )
        _drive(tuning.open_stand, plan, hands)
        _drive(*tuning.check_plan(), hands)
    tuned, file = tuning.result(), choice.file
    messages = [text for text in [caution(tuning.test, tuned.gains)] if text]
    messages += [
        "The loop is not good enough, so the stand file stays as it was. See its picture, and try a larger "
        "--rise."
    ] * (not tuned.is_good)
    if not as_json:
        print_measured(tuning.sections(tuned), simulated=stand.simulated)
    folder = file.parent if file else Path()
    try:
        picture = write_dated(
            folder, f"tune-{channel}", tuning.picture(tuned, simulated=stand.simulated), ".png"
        )
        if file and tuned.is_good:
            edit_stand(file, lambda text: with_loop(text, channel, tuned.keys))
    except OSError as error:
        keys = ", ".join(f'{key} = "{value}"' for key, value in tuned.keys.items())
        raise InputError(
            f"{error.filename or folder}: cannot be written ({error.strerror}). Put this under "
            f"[loop.{channel}]: {keys}"
        ) from None
    if as_json:
        where = {"picture": str(picture), "stand": str(file) if file and tuned.is_good else None}
        print_json(
            {
                "channel": channel,
                "simulated": stand.simulated,
                **_to_json(tuned),
                **where,
                "messages": messages,
            }
        )
    for message in messages:
        say(message)
    say(f"Response: {picture}" + (f". {file} now has these gains." if file and tuned.is_good else ""))
    if not tuned.is_good:
        raise typer.Exit(FAILED)


def _drive(stand: StandFile, plan: Plan, hands: SimulatorLink | None) -> None:
    if (outcome := conduct(plan, stand, hands, None)).status != "completed":
        end(outcome)


def _to_json(tuned: Tuned) -> dict[str, object]:
    gains = {
        key: value if math.isfinite(value) else None
        for key, value in vars(tuned.gains).items()
        if key != "fitted"
    }
    return {**gains, **vars(tuned.check), "keys": dict(tuned.keys)}
