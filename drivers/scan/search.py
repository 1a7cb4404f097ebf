"""A scan: listen, and then ask each likely address at each likely line setting until something answers."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace

from drivers.base.instrument import Instrument, Reading
from drivers.clock import Clock
from drivers.connect import connect
from drivers.errors import BadReply, Echoed, NoReply, PortError, Rejected
from drivers.modbus.transactions import ModbusMaster, Refusal
from drivers.profile import is_addressed
from drivers.scan import listening, plan
from drivers.scan.found import Found, Scope
from drivers.scan.plan import ScanRequest
from drivers.scan.survey import Register, survey
from drivers.transport.kept_port import KeptPort
from drivers.transport.line import Line, shown
from drivers.transport.ports import PortOpener, PortSettings
from drivers.transport.trace import Trace

_PATIENT = 0.4  # s
_GATEWAY_FOUND_NOTHING = (10, 11)
_SECOND_CHANCES = 3
_FEW_QUESTIONS = 4
_ANSWERS_TO_ALL = 12


class Scan:
    """`found` and `notes` hold what is known so far, however `run` ends."""

    def __init__(self, scope: Scope, clock: Clock, opener: PortOpener, trace: Trace | None = None) -> None:
        self.found: list[Found] = []
        self.notes: list[str] = []
        self.registers: list[list[Register]] = []
        """This holds the registers that were asked for, of each Modbus device that was found."""
        self._scope, self._clock, self._opener, self._trace = scope, clock, KeptPort(opener), trace
        self._line: Line | None = None
        self._echo = False
        self._timeout = scope.timeout
        self._refused: dict[tuple[int, str], PortError] = {}
        self._second_chances: Counter[tuple[object, ...]] = Counter()

    def run(
        self, progress: Callable[[str], None] = lambda doing: None, registers: Sequence[int] = ()
    ) -> None:
        try:
            if not self._listen(progress):
                self._search(progress)
            if registers:
                self._survey(registers, progress)
        finally:
            if self._line:
                self._line.close()
            self._opener.close()
        if self._line is None and self._refused:
            raise next(iter(self._refused.values()))

    def _survey(self, wanted: Sequence[int], progress: Callable[[str], None]) -> None:
        if self._line:
            self._line.hang_up()
        for found in (each for each in self.found if each.protocol.startswith("modbus")):
            progress(f"Reading the registers of address {found.address}")
            with closing(Line(found.settings, self._clock, self._opener, self._trace)) as line:
                self.registers.append(survey(line, found.address or 0, wanted, self._scope.function))

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _tuned(self, baud: int, framing: str) -> Line | None:
        """Returns the line, opened with these settings, or None if the port refuses them."""
        if (baud, framing) in self._refused:
            return None
        if self._line and (self._line.settings.baud, self._line.settings.framing) == (baud, framing):
            return self._line
        if self._line:
            self._line.hang_up()
        settings = PortSettings(self._scope.port, baud, framing, dtr=self._scope.dtr, rts=self._scope.rts)
        line = Line(settings, self._clock, self._opener, self._trace)
        try:
            line.open()
        except PortError as error:
            if not error.setting_refused:
                raise
            self._refused[baud, framing] = error
            return None
        self._line = line
        return line

    def _listen(self, progress: Callable[[str], None]) -> bool:
        """Says whether something sends without a request. That shows at any baud rate, at least as noise."""
        scope, talk = self._scope, b""
        if PortSettings(scope.port).is_modbus_tcp:
            return False
        profiles = listening.profiles_to_try(scope)
        for baud, framing in plan.line_settings(scope, plan.TEXT_FRAMINGS):
            if (line := self._tuned(baud, framing)) is None:
                continue
            progress(f"Listening at {baud} baud {framing}")
            heard, found = (listening.overhear if talk else listening.overhear_after_boot)(line, profiles)
            if found:
                self.found.append(found)
                return True
            if len(talk := talk or heard) < listening.LEAST_TALK:
                return False
        if talk:
            self._note(
                f"Something sends unasked ({shown(talk)}), but nothing that is known at these settings. "
                "It may be another master on the bus, so nothing was sent."
            )
        return bool(talk)

    def _search(self, progress: Callable[[str], None]) -> None:
        """Sends the requests. Once a device answers, only the other addresses on its settings are tried."""
        waiting = plan.questions(self._scope)[::-1]
        if len(waiting) <= _FEW_QUESTIONS:
            self._timeout = max(self._timeout, _PATIENT)
        before: ScanRequest | None = None
        asked = 0
        while waiting:
            question = waiting.pop()
            if self._tuned(question.baud, question.framing) is None:
                waiting = [each for each in waiting if each[:2] != question[:2]]
                continue
            name = question.probe.name or question.probe.protocol
            progress(f"{name} at {question.baud} baud {question.framing}, {len(waiting) + 1} questions left")
            asked += 1
            for answered in self._answered(question, before):
                if all(each.address != answered.address for each in self.found):
                    asked = asked if self.found else 1
                    self.found.append(self._described(answered))
                    waiting = [each for each in waiting if each[:3] == answered[:3]]
            if len(self.found) == asked == _ANSWERS_TO_ALL and question.probe.protocol == "modbus-tcp":
                self._note("It answers to every address, so it is one device that takes no notice of them.")
                del self.found[1:]
                return
            before = question
        self.found.sort(key=lambda each: each.address or 0)

    def _answered(self, question: ScanRequest, before: ScanRequest | None) -> Iterator[ScanRequest]:
        """Yields this request, or the one before if its answer came late, once a slower retry confirms it."""
        assert self._line is not None
        same_kind = before is not None and before[:3] == question[:3]
        tally, quick = self._line.tally, self._timeout * (1 if question.probe.is_modbus else 2.5)
        heard = tally.spoilt + tally.discarded
        # An instrument that collects text up to an end mark loses the first request after noise.
        tries = 1 if same_kind or question.probe.is_modbus else 2
        if any(self._ask(question, quick) for _ in range(tries)):
            suspects = [question]
        elif tally.spoilt + tally.discarded > heard and self._second_chances[question[:3]] < _SECOND_CHANCES:
            self._second_chances[question[:3]] += 1
            suspects = [before, question] if before and before[:2] == question[:2] else [question]
        else:
            return
        for suspect in suspects:
            if self._ask(suspect, max(quick, _PATIENT), hasty=False):
                self._timeout = max(
                    self._timeout, 1.5 * self._line.duration
                )  # Its neighbours may be as slow.
                yield suspect
                if not same_kind:
                    return

    def _ask(self, question: ScanRequest, timeout: float, *, hasty: bool = True) -> bool:
        line, probe = self._prepared(question, timeout), question.probe
        if hasty:  # A gateway's queue is still waited for.
            line.quiet_until = float("-inf")
        try:
            if probe.is_modbus:
                master = ModbusMaster(
                    line, question.address, plan.GAP, getattr(probe.profile, "deviations", ())
                )
                master.read(*plan.first_read(self._scope, probe))
            else:
                assert probe.profile is not None
                self._instrument(question).read(*list(probe.profile.value)[:1])
        except Echoed:
            if self._echo:
                return False
            self._echo = True
            return self._ask(question, timeout, hasty=hasty)
        except NoReply:
            return False
        except BadReply:
            if not hasty:
                where = f"{question.baud} baud {question.framing}"
                self._note(f"At {where}, something sent bytes that are no known reply. --trace shows them.")
            return False
        except Refusal as refusal:
            return refusal.code not in _GATEWAY_FOUND_NOTHING
        except Rejected:
            # To a profile with modes, any line at all is another mode. It must show one of its own.
            return bool(self._readings(question)[0])
        return True

    def _prepared(self, question: ScanRequest, timeout: float) -> Line:
        line, in_text = self._line, question.probe.protocol == "modbus-ascii"
        assert line is not None
        line.settings = replace(line.settings, timeout=timeout, echo=self._echo, modbus_ascii=in_text)
        return line

    def _instrument(self, question: ScanRequest) -> Instrument:
        probe = question.probe
        assert probe.profile is not None and self._line is not None
        return connect("It", probe.profile, self._line, question.address, probe.checksum)

    def _readings(self, question: ScanRequest) -> tuple[dict[str, Reading], str | None]:
        """Returns each value that can be read, and the reason why the first of the others cannot."""
        assert question.probe.profile is not None
        instrument, problems = self._instrument(question), []
        readings: dict[str, Reading] = {}
        for name in question.probe.profile.value:
            try:
                readings |= instrument.read(name)
            except (NoReply, BadReply, Rejected) as error:
                problems.append(f"{name}: {error}")
        return readings, next(iter(problems), None)

    def _described(self, question: ScanRequest) -> Found:
        probe = question.probe
        line = self._prepared(question, max(self._scope.timeout, _PATIENT))
        found = Found(line.settings, probe.protocol, question.address, probe.name, probe.checksum)
        if probe.profile is None:
            return found
        readings, problem = self._readings(question)
        with suppress(NoReply, BadReply, Rejected):
            found = replace(found, identity=self._instrument(question).identify())
        # A bundled profile was only a guess, and may have values that exclude each other.
        return replace(
            found,
            address=question.address if is_addressed(probe.profile) else None,
            readings=readings,
            problem=problem if self._scope.profile else None,
        )
