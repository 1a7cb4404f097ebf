"""Whether what answers on a port is still the instrument that answered at the start.

Adapters that drop out together can come back under each other's names, and a cable can be moved.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from drivers.base.instrument import Instrument
from drivers.errors import BadReply, DeviceError, NoReply, Rejected, Unidentified
from drivers.transport.line import Line
from rig.controller.wiring import InstrumentSpec, Known

_TRIES = 3


class Identity:
    """Only `confirm` may be called from another thread than the bus's."""

    def __init__(self, spec: InstrumentSpec, device: Instrument, line: Line, known: Known | None) -> None:
        """`known` is what an earlier controller found on this stand."""
        self.known = known
        self.doubt: str | None = None
        """This says why the instrument is not trusted. It is None while it is trusted."""
        self.is_another = False
        """It is True if the instrument has proved to be another one, so the operator cannot confirm it."""
        self.on_return: Callable[[str], None] = lambda text: None
        self._spec, self._device, self._line = spec, device, line
        self._connection, self._renewals = -1, 0
        self._failed = False
        self._adapter: str | None = None

    def learn(self) -> None:
        """Reads the identity at the start. An instrument need not have one, unless the stand file asks."""
        if self.known is None:
            identity = None
            for _ in range(_TRIES):
                with suppress(NoReply, BadReply, Rejected):
                    identity = self._device.identify()
                    break
            self._take_for_ours(identity)
        for _ in range(_TRIES - 1):
            with suppress(NoReply, BadReply, Rejected):
                return self.check()
        self.check()

    @contextmanager
    def checked(self, *, set_up: bool = True) -> Iterator[None]:
        """Checks the identity before a use of the instrument, and notes a failure. A stop skips this.
        With `set_up`, an instrument that is trusted then gets the writes that its readings need."""
        try:
            self.check()
            if set_up:
                self._device.set_up()
            yield
            if self._line.renewals != self._renewals:  # The answer came over a new connection.
                self.check()
        except DeviceError:
            self._failed = True
            raise

    def check(self) -> None:
        """Raises `Unidentified` unless the instrument is trusted. It is identified again after a gap."""
        line = self._line
        line.renew()
        if not line.is_open or line.connections != self._connection:
            self._judge(reopened=True)
        elif (
            self.is_another
            or line.renewals != self._renewals
            or (self._failed and self.known and self.known.unique)
        ):
            self._judge(reopened=False)
        if self.doubt:
            raise Unidentified(self.doubt)

    @property
    def is_unchecked(self) -> bool:
        """Says whether the port has been opened again since the last check."""
        return self._line.connections != self._connection

    def confirm(self) -> None:
        """Records that the operator has checked that the port leads to this instrument."""
        if self.known and self.doubt and not self.is_another:
            self.known, self.doubt = self.known._replace(adapter=self._adapter), None

    def _take_for_ours(self, identity: str | None) -> None:
        unique = identity is not None and self._spec.profile.unique_identity
        self.known = Known(identity, self._line.adapter(), unique)
        if self._spec.identity is None or _matches(self._spec.identity, identity):
            self._connection, self.doubt, self.is_another = self._line.connections, None, False

    def _judge(self, reopened: bool) -> None:
        known, pin, label, first = self.known, self._spec.identity, self._spec.label, self._connection < 0
        self._adapter = adapter = self._line.adapter()
        wanted = known.identity if known else None
        identity = self._device.identify() if wanted or pin else None
        if wanted and identity != wanted:
            identity = self._device.identify()  # A line without a checksum can change a character.
        self._connection, self._renewals, self._failed = self._line.connections, self._line.renewals, False
        if pin and not _matches(pin, identity):
            self._disown(f'{label} is not the one that the stand file names ("{pin}")', identity)
        elif known is None:
            self._take_for_ours(identity)
        elif identity != wanted and wanted:
            self._disown(f"{label} is another instrument than before ({wanted})", identity)
        elif known.unique or (adapter == known.adapter and (adapter or first or not reopened)):
            if not first and (reopened or self.doubt):
                self.on_return(f"{label} is back, and has shown that it is the same.")
            self.known, self.doubt, self.is_another = known._replace(adapter=adapter), None, False
        else:
            self.is_another = False
            self.doubt = (
                f"{label} is back after its port was lost, and may be another instrument. It gives no serial "
                "number, and its adapter does not show that it is the same. Check that its cable leads to "
                "this machine."
            )

    def _disown(self, what: str, identity: str | None) -> None:
        self.is_another = True
        self.doubt = (
            f"{what}. It answers: {identity or 'nothing'}. Two adapters may have swapped names: check the "
            'cables, and name each port by its adapter, as port = "usb:SERIAL".'
        )


def _matches(pin: str, identity: str | None) -> bool:
    """Returns whether each comma-separated part of `pin` appears in the identity as whole words."""
    parts = (re.escape(part.strip()) for part in pin.split(","))
    return identity is not None and all(re.search(rf"(?<!\w){part}(?!\w)", identity) for part in parts)
