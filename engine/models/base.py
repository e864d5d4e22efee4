"""What a market model says about its state, and the BSDE that prices a payoff on it."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError
from engine.files.transitions import Transitions
from engine.formulas import Formula
from engine.formulas.declarations import Declarations
from engine.models.payoffs import Payoff
from engine.parameters import Parameter
from engine.problem import BSDE, Barrier, Hedging
from engine.terms.diagonal import Diagonal

MU = Parameter(
    "mu",
    "Drift μ",
    "The asset's real-world growth rate; rate − dividend unless set. The hedge cancels it.",
    low=-10,
    high=10,
    slider=(-0.2, 0.3),
    unit="per year",
)


@dataclass(frozen=True)
class Coordinate:
    label: str
    start: float
    """A typical value, where the page starts."""
    positive: bool = True
    """Whether the state stays at or above zero."""
    elasticity: float = 1.0
    """The diffusion grows like this power of the coordinate."""


@dataclass(frozen=True)
class Market:
    rate: float
    borrow_rate: float
    dividend: Array
    """One yield for each asset."""
    trades_factors: bool


@dataclass(frozen=True)
class Claim:
    """What a model needs from the rest of a scenario in order to state its BSDE."""

    maturity: float
    early_exercise: bool
    market: Market | None = None
    payoff: Payoff | None = None
    """Given, like the market, only to a model that takes one."""


class Model:
    name: ClassVar[str]
    label: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    equations: ClassVar[tuple[str, ...]] = ()
    """The dynamics, in LaTeX."""
    takes_market: ClassVar[bool] = False
    """Whether the driver and terminal value come from a scenario's market and payoff, and not from the model."""
    lists_assets: ClassVar[bool] = False
    """Whether its parameters have an entry for each asset."""
    scale_free: ClassVar[bool] = False
    """Whether multiplying a price by a constant leaves its relative moves as they were."""
    lognormal: ClassVar[bool] = False
    """Whether every coordinate is a geometric Brownian motion."""
    forward: ClassVar[bool] = False
    """Whether the asset is a forward, which costs nothing to hold."""
    factor_drift_parameters: ClassVar[tuple[str, ...]] = ()
    """Those that appear only in the factors' drift, and so do nothing when the factors are traded."""
    reference_name: str = ""
    states: tuple[str, ...] = ()
    """Those of a chain, of regimes or of a system; Y₀ is read in the one at the index `start`."""
    start: int = 0
    transitions: Transitions | None = None
    names: Declarations | None = None
    """For a model that is typed as formulas, the names that it declares."""
    typed: Mapping[str, Formula] = MappingProxyType({})
    """Its formulas, each under its field, such as drift[0] or jumps.rate."""

    def __init__(self, values: dict[str, Any]) -> None:
        self.values = values

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        raise NotImplementedError

    @property
    def assets(self) -> int:
        """How many of the coordinates, which come first, are prices."""
        return 1

    @property
    def one_start(self) -> bool:
        """Whether one number in `at` may stand for every coordinate."""
        return False

    def formulas(self, maturity: float, *keys: str) -> list[Formula]:
        """The typed formulas under these keys, or all of them, with their parameters' values in each state."""
        if (names := self.names) is None:
            return []
        chosen = [formula for field, formula in self.typed.items() if field.startswith(keys or "")]
        states = range(len(names.scope.states)) if names.per_state else [None]
        return list(dict.fromkeys(one.bind(names.values(maturity, state)) for state in states for one in chosen))

    def exact(self, maturity: float) -> Callable[[Array, Array], Array] | None:
        """The solution as a function of t and x, if the model itself states it."""
        return None

    @property
    def why_no_dividends(self) -> str:
        """Why the first coordinate cannot pay cash on dates; nothing if it can."""
        if self.forward:
            return "its state is a forward, which already allows for them"
        return "only a model of one asset pays cash on dates" if self.lists_assets else ""

    def bsde_for(self, claim: Claim) -> BSDE:
        """Without the barrier, the exercise dates and the dividends, which are the same for every model."""
        return self.bsde(claim.maturity, claim.early_exercise)

    def bsde(self, maturity: float, american: bool, /) -> BSDE:
        """The same, for a model that takes no market."""
        raise NotImplementedError

    def fallbacks(self, market: Market) -> dict[str, Any]:
        """What each parameter amounts to while it is not set."""
        return {}

    def square_root_variance(self) -> tuple[float, ...] | None:
        """Kappa, theta, xi and rho, if the second coordinate is Heston's variance of a lognormal first."""
        return None

    def own_motions(self) -> tuple[Diagonal, Array] | None:
        """The diffusion with one correlated motion for each coordinate, and the matrix that takes that Z to its own."""
        return None

    def remark(self, key: str) -> str:
        """What to say beside a parameter's control, about a choice that would otherwise be made in silence."""
        return ""

    def european(self, payoff: str, strike: float, tau: Array, x: Array, rate: float, dividend: float) -> Array | None:
        """The price under one rate in closed form, if the model has one."""
        return None

    def with_barrier(
        self, payoff: str, strike: float, tau: Array, x: Array, rate: float, dividend: float, barrier: Barrier
    ) -> Array | None:
        """The same with a barrier."""
        return None

    def distribution(self, levels: Array, t: float, start: Array, market: Market) -> Array | None:
        """The probability that the first coordinate is below each level at time t, if there is a formula for it."""
        return None


class MarketModel(Model):
    """dXᵢ = driftᵢ dt + volatilityᵢ dBᵢ with correlated Brownian motions B. The assets drift at rate mu."""

    takes_market = True

    def bsde_for(self, claim: Claim) -> BSDE:
        market, payoff = claim.market, claim.payoff
        assert market and payoff
        return BSDE(
            partial(self.drift, market=market),
            self.diffusion,
            self.hedging(market),
            payoff,
            claim.maturity,
            obstacle=payoff.on_exercise if claim.early_exercise else None,
        )

    def fallbacks(self, market: Market) -> dict[str, Any]:
        growth = self.growth(market).tolist()
        return {"mu": growth if self.lists_assets else growth[0]}

    def distribution(self, levels: Any, t: float, start: Array, market: Market) -> Array | None:
        # With no discounting, a digital put's price is the distribution function.
        return self.european("digital-put", levels, np.array(t), start, 0.0, -float(self.growth(market)[0]))

    def own_motions(self) -> tuple[Diagonal, Array]:
        return Diagonal(self.volatilities, self.correlation), self.cholesky

    def volatilities(self, x: Array) -> Array:
        raise NotImplementedError

    def factor_drift(self, factors: Array) -> Array:
        return np.zeros_like(factors)

    @property
    def correlation(self) -> Array:
        return np.eye(len(self.coordinates))

    def growth(self, market: Market) -> Array:
        """Each asset's mu."""
        if self.values.get("mu") is not None:
            return np.broadcast_to(self.values["mu"], self.assets)
        return np.zeros(self.assets) if self.forward else market.rate - market.dividend

    @property
    def typed_jumps(self) -> dict[str, str]:
        """Its jumps as the keys of a typed model, with {0} for the price and {key} for a parameter."""
        return {}

    @property
    def jump_growth(self) -> float:
        """The part of mu that comes from jumps, and so is not in the drift."""
        return 0.0

    def drift(self, x: Array, market: Market) -> Array:
        return self._growing(self.growth(market) - self.jump_growth, x)

    def _growing(self, growth: Array, x: Array) -> Array:
        return np.concatenate([growth * x[..., : self.assets], self.factor_drift(x[..., self.assets :])], axis=-1)

    def diffusion(self, x: Array) -> Array:
        return self.volatilities(x)[..., None] * self.cholesky

    def hedging(self, market: Market) -> Hedging:
        dimension = len(self.coordinates)
        traded = np.arange(dimension) < (dimension if market.trades_factors else self.assets)
        paid_for = traded & (not self.forward)
        dividend = np.concatenate([market.dividend, np.zeros(dimension - self.assets)]) * paid_for
        carry = partial(self._carry, market, traded, dividend)
        return Hedging(market.rate, market.borrow_rate, position=partial(operator.mul, paid_for), carry=carry)

    def _carry(self, market: Market, traded: Array, dividend: Array, x: Array) -> Array:
        return self._growing(self.growth(market), x) * traded + dividend * x

    @cached_property
    def cholesky(self) -> Array:
        """The lower factor of the correlation matrix. A singular one, as with |rho| = 1, is nudged first."""
        try:
            return np.linalg.cholesky(self.correlation)
        except np.linalg.LinAlgError:
            nudge = 1e-14 - 2 * min(np.linalg.eigvalsh(self.correlation)[0], 0)
            return np.linalg.cholesky((self.correlation + nudge * np.eye(len(self.correlation))) / (1 + nudge))


def checked_correlation(rows: list[list[float]], size: int) -> Array:
    if len(rows) != size or any(len(row) != size for row in rows):
        lengths = ", ".join(str(len(row)) for row in rows)
        raise ScenarioError("correlation", f"must be {size} × {size}, not {len(rows)} rows of {lengths} entries")
    matrix = np.array(rows)
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > 1e-12)[:1]:
        raise ScenarioError(
            f"correlation[{i}][{j}]",
            f"must equal correlation[{j}][{i}], {matrix[j, i]:g}, not {matrix[i, j]:g}: it is symmetric",
        )
    for i in np.flatnonzero(np.abs(np.diag(matrix) - 1) > 1e-12)[:1]:
        raise ScenarioError(f"correlation[{i}][{i}]", f"must be 1, as it is on the diagonal, not {matrix[i, i]:g}")
    least = np.linalg.eigvalsh(matrix)[0]
    if least < -1e-12:
        raise ScenarioError(
            "correlation",
            f"must be positive semi-definite, but has the eigenvalue {least:.3g}: they cannot all hold at once",
        )
    return matrix


def absorbed_power(price: Array, beta: Array | float) -> Array:
    """price^beta, and zero from zero down even when beta is."""
    return np.where(price > 0, np.abs(price) ** beta, 0.0)
