"""How a solve steps through time: the integrator, the number of steps and the phi-functions."""

from dataclasses import dataclass, fields
from typing import Any

from engine.integrators import INTEGRATORS
from engine.integrators.base import Integrator, PhiSettings, Stepper
from engine.parameters import Parameter, choice

INTEGRATOR = choice(
    "integrator",
    "Integrator",
    "The time-stepping method. Exponential ones are stable at any step.",
    list(INTEGRATORS),
    "hochost4",
)
STEPS = Parameter(
    "steps",
    "Time steps",
    "Equal steps from maturity back to time 0.",
    20,
    "integer",
    low=1,
    high=10_000_000,
    slider=(1, 1000),
    log=True,
)
PHI = choice(
    "phi",
    "Phi-functions",
    "auto works to a tolerance; arnoldi uses a basis of fixed size, as the paper does.",
    ["auto", "arnoldi"],
)
KRYLOV_SIZE = Parameter(
    "krylov_size",
    "Krylov basis",
    "Vectors in the fixed Arnoldi basis.",
    PhiSettings.krylov_size,
    "integer",
    low=2,
    high=500,
    slider=(2, 200),
)
PHI_TOLERANCE = Parameter(
    "phi_tolerance",
    "Phi tolerance",
    "The error the phi-functions may leave, relative to the solution's size.",
    PhiSettings.tolerance,
    low=1e-13,
    high=1e-2,
    slider=(1e-12, 1e-3),
    log=True,
)
LINEAR_PART = choice(
    "linear_part",
    "Linear part",
    "generator: Q alone, as in the paper. jacobian: the driver's linear part too; best if it is nearly linear.",
    ["generator", "jacobian"],
)
PARAMETERS = (INTEGRATOR, STEPS, LINEAR_PART, PHI, KRYLOV_SIZE, PHI_TOLERANCE)


@dataclass(frozen=True)
class Stepping:
    integrator: str = INTEGRATOR.default
    steps: int = STEPS.default
    phi: str = PHI.default
    krylov_size: int = KRYLOV_SIZE.default
    phi_tolerance: float = PHI_TOLERANCE.default
    linear_part: str = LINEAR_PART.default

    def __post_init__(self) -> None:
        for parameter in PARAMETERS:
            object.__setattr__(self, parameter.name, parameter.read(getattr(self, parameter.name), parameter.name))

    @classmethod
    def of(cls, method: dict[str, Any]) -> "Stepping":
        """From a scenario's `method` section."""
        return cls(**{field.name: method[field.name] for field in fields(cls) if field.name in method})

    @property
    def method(self) -> Integrator:
        return INTEGRATORS[self.integrator]

    def stepper(self) -> Stepper:
        return self.method.stepper(self.steps, PhiSettings(self.phi, self.krylov_size, self.phi_tolerance))

    def phi_warning(self) -> str:
        if self.phi == "arnoldi":
            return (
                f"The fixed Arnoldi basis of {self.krylov_size} vectors did not converge at this step size, so the "
                "answer carries its error. Take more steps or a larger basis, or set phi to auto."
            )
        return (
            "The phi-functions did not converge to their tolerance, so the answer may be inaccurate. Take more steps."
        )
