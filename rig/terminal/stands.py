"""Turns --stand and the related options into a stand that can be used."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.documents.schema import parse_toml
from analysis.errors import InputError
from rig.replay import PREFIX
from rig.simulated.operator import SimulatorLink, reach_simulator
from rig.simulated.options import plant_settings, read_fault, simulator_of
from rig.simulated.process import simulate
from rig.simulated.virtual import offline_stand
from rig.stand.file import StandFile, load_stand, parse_stand
from rig.stand.pairs import named_values
from rig.terminal.messages import say
from sim.faults import KINDS

_SLOWEST, _FASTEST = 0.1, 30.0


@dataclass(frozen=True)
class StandChoice:
    stand: str
    seed: int | None
    speed: float | None
    plant: list[str] | None
    faults: list[str] | None = None
    trace: Path | None = None
    limits: list[str] | None = None

    @property
    def simulated_rig(self) -> str | None:
        if not self.stand.startswith("sim:"):
            return None
        simulator_of(rig := self.stand.removeprefix("sim:"))  # It refuses an unknown name.
        return rig

    @property
    def replayed(self) -> Path | None:
        return Path(self.stand.removeprefix(PREFIX)) if self.stand.startswith(PREFIX) else None

    @property
    def file(self) -> Path | None:
        return None if self.simulated_rig or self.replayed else Path(self.stand)

    def refuse_replay(self, command: str) -> None:
        if self.replayed:
            raise InputError(f"{self.stand}: a replay has no instruments for `{command}`. Give a stand file.")

    def notes(self) -> dict[str, str]:
        """Returns notes for the log, by which a resumed run finds its stand. No --plant value is in them."""
        if self.replayed:
            return {"replay_of": str(self.replayed.absolute())}
        where = self.stand if self.simulated_rig else str(Path(self.stand).absolute())
        return {"stand_source": where, "plant_names": " ".join(sorted(named_values("--plant", self.plant)))}

    def as_in(self, provenance: Mapping[str, str], log: str) -> "StandChoice":
        """Returns this choice, with the options that were not typed taken from a run's log."""
        choice = replace(self, stand=self.stand or provenance.get("stand_source", ""))
        if not choice.stand:
            raise InputError(f"{log}: does not say where its stand file is. Give --stand.")
        if not choice.simulated_rig:
            return choice
        if choice.notes()["plant_names"] != (names := provenance.get("plant_names", "")):
            raise InputError(
                f"{log}: was simulated with --plant for {names or 'nothing'}. Give the same again."
            )
        was = parse_toml(provenance["stand"], log).get("simulator", {})
        seed = was.get("seed") if self.seed is None else self.seed
        return replace(choice, seed=seed, speed=was.get("speed") if self.speed is None else self.speed)

    @contextmanager
    def simulated(self, *, tcp: bool = False) -> Iterator[str]:
        """Starts the simulator, and yields the text of its stand file."""
        rig, speed = self.simulated_rig, 1.0 if self.speed is None else self.speed
        assert rig is not None
        if not speed >= _SLOWEST:
            raise InputError(f"--speed {speed:g}: this must be {_SLOWEST} or more.")
        plant = plant_settings(rig, named_values("--plant", self.plant))
        buses = simulator_of(rig).buses_with(plant)
        faults = [read_fault(spec, rig, buses) for spec in self.faults or ()]
        if speed > 1 and any(KINDS[fault.kind].scope == "reply" for fault in faults):
            say("Time-outs take real time, so with --speed each bad frame costs that many more readings.")
        if speed > _FASTEST:
            say(f"Running at --speed {_FASTEST:g}, the most that the simulated wires keep up with.")
        with simulate(
            rig, plant, 1 if self.seed is None else self.seed, min(speed, _FASTEST), faults, tcp=tcp
        ) as text:
            yield text

    @contextmanager
    def offline(self) -> Iterator[StandFile]:
        """Yields the stand for checking a protocol. No simulator is started or contacted."""
        if rig := self.simulated_rig:
            plant = plant_settings(rig, named_values("--plant", self.plant))
            yield parse_stand(offline_stand(rig, plant), self.stand, Path())
        elif self.replayed:
            with self._replay(self.replayed) as stand:
                yield stand
        else:
            yield self._from_file(wiring_only=False)

    @contextmanager
    def open(
        self, *, wiring_only: bool = False, to_stop: bool = False
    ) -> Iterator[tuple[StandFile, SimulatorLink | None]]:
        """Yields the stand and, if it is simulated, the simulator's link. No port is opened."""
        if self.replayed:
            with self._replay(self.replayed) as stand:
                yield stand, None
            return
        if self.limits:
            raise InputError(f"--limit is for --stand {PREFIX}RUN.h5. A stand's own limits are in its file.")
        with ExitStack() as stack:
            if self.simulated_rig:
                stand = parse_stand(stack.enter_context(self.simulated()), self.stand, Path())
            else:
                stand = self._from_file(wiring_only, to_stop)
            stand, table = replace(stand, wiring=stand.wiring.traced(self.trace)), stand.simulator
            yield stand, stack.enter_context(reach_simulator(table, stand.source)) if table else None

    def _from_file(self, wiring_only: bool, to_stop: bool = False) -> StandFile:
        stand = load_stand(Path(self.stand), wiring_only=wiring_only, to_stop=to_stop)
        if self.seed is not None or self.plant or self.faults or self.speed not in (None, stand.speed):
            rig = stand.rig if stand.machine.code("simulator") else "RIG"
            raise InputError(
                f"{self.stand}: --seed, --speed, --plant and --fault are for --stand "
                f"sim:{rig} and for triborig sim, not for a stand file. Leave them out."
            )
        return stand

    def _replay(self, log: Path) -> AbstractContextManager[StandFile]:
        from rig.replay.stand import replayed

        if self.seed is not None or self.plant or self.faults or self.trace:
            raise InputError(
                f"{self.stand}: a replay takes no --seed, --plant, --fault or --trace. Leave it out."
            )
        return replayed(log, named_values("--limit", self.limits), self.speed)
