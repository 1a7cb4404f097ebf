"""The simulated tribometers' true values, under the names that `--plant` takes. All are illustrative."""

from dataclasses import dataclass

from sim.parts.settings import choice, link_timeout, setting


@dataclass(frozen=True)
class TribometerSettings:
    contact: str = choice("dry, until the operator adds oil; or oiled", "dry", "oiled")
    dry_mu: float = setting(0.6, "1", "of the dry contact, once it has run in", 0.01, 2)
    boundary_mu: float = setting(0.12, "1", "of the oiled contact without a film", 0.01, 1)
    running_in: float = setting(0.3, "m", "the distance over which μ settles", 1e-6, 1e4)
    roughness: float = setting(0.01, "1", "relative variation of μ along the track", 0, 0.3)
    seizure_load: float = setting(65.0, "N", "above which the oiled contact seizes", 0.01, 1e6)
    stick_slip: float = setting(0.002, "m/s", "the speed below which the contact sticks and slips", 0, 1)
    wear_rate: float = setting(2e-14, "m^2/N", "of the dry ball; in oil, a hundredth", 0, 1e-10)
    holder: float = setting(2e5, "N/m", "the stiffness of the ball's holder along the track", 1e2, 1e9)
    spring: float = setting(2e4, "N/m", "the stiffness between the screw and the contact", 1e2, 1e8)
    gap: float = setting(2e-4, "m", "between the ball and the specimen at the start", 0, 0.1)
    run_out: float = setting(2e-6, "m", "of the specimen, from its middle to its highest point", 0, 1e-3)
    growth: float = setting(1e-6, "m/K", "of the specimen's support as it warms", 0, 1e-3)
    misalignment: float = setting(0.0, "1", "the share of the load that the friction gauge reads", -0.2, 0.2)
    noise: float = setting(0.005, "N", "of the friction gauge; the load's has twice as much", 0, 20)
    errors: float = setting(1.0, "1", "gain and geometry errors, in stated uncertainties", 0, 100)
    screw: str = choice(
        "loop; a motor that is given a speed or a force; manual; or absent, for a dead weight",
        *("loop", "speed", "force", "manual", "absent"),
    )
    load_cell: str = choice("fitted, or absent", "fitted", "absent")
    inverter: str = choice("fitted, or manual: the motor is switched by hand", "fitted", "manual")
    tachometer: str = choice("fitted, or absent", "fitted", "absent")
    heater: str = choice(
        "loop; power, which is the same without its loop; or absent", "loop", "power", "absent"
    )
    dial: str = choice("fitted: a gauge of the wear depth; or absent", "fitted", "absent")
    link_timeout: float = link_timeout()

    def __post_init__(self) -> None:
        if self.load_cell == "absent" and self.screw not in ("absent", "force"):
            raise ValueError("a screw needs its load cell. For a dead weight, add --plant screw=absent.")


@dataclass(frozen=True)
class ReciprocatingSettings(TribometerSettings):
    running_in: float = setting(0.1, "m", "the distance over which μ settles", 1e-6, 1e4)
    position: str = choice("fitted: a gauge of the position; or absent", "fitted", "absent")
