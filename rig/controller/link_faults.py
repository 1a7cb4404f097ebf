"""Clearing the fault that a drive has latched because its bus was silent: at a start, or at a reset."""

from contextlib import suppress

from drivers.errors import DeviceError
from rig.controller.hardware.output import OutputState
from rig.controller.live import LiveStand

_AFTER_RESET = 1.0
"""Delta's manual asks for a wait of this many seconds after a reset."""
_REST_PATIENCE = 3.0  # s
_TICK = 0.05  # s


def clear_link_faults(stand: LiveStand) -> None:
    """Resets link faults, and only at rest. No other fault is reset, and a fault that is left trips."""
    for output in stand.hardware.outputs.values():
        if output.is_starting and getattr(output.spec.register, "link_fault", None):
            with suppress(DeviceError):
                output.refresh()  # The other instruments may have kept it waiting.
            with suppress(DeviceError):
                if (cause := output.latched) and _is_at_rest(stand, output):
                    _reset(stand, output, cause)
        output.is_starting = False


def _is_at_rest(stand: LiveStand, output: OutputState) -> bool:
    clock, tachometers = stand.clock, stand.witnesses.tachometers.values()
    deadline = clock.now() + _REST_PATIENCE * clock.speed
    while stand.moving() or any(each.doubt(clock.now(), output.active_until) for each in tachometers):
        if clock.now() >= deadline:
            return False
        clock.sleep(_TICK)
    return True


def _reset(stand: LiveStand, output: OutputState, cause: str) -> None:
    output.reset_link_fault()
    stand.on_remark("link", f"{output.label} had latched {cause}. That is reset.")
    stand.clock.sleep(_AFTER_RESET)
    output.refresh()
