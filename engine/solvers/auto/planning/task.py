"""A problem as the automatic method sees it: the BSDE, the start point, and where paths from there go."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from engine.arrays import Array
from engine.models.base import Coordinate, Model
from engine.models.payoffs import Payoff, Underlying
from engine.problem import BSDE
from engine.solvers.auto.planning.pilot import landings, pilot_paths
from engine.solvers.auto.planning.stand_in import stand_in

FIRST_COORDINATE = Underlying((1.0,))


@dataclass(frozen=True, eq=False)
class Task:
    """Only a built-in model has a `payoff`. Python functions have no `model` either."""

    given: BSDE
    at: Array
    model: Model | None = None
    payoff: Payoff | None = None
    underlying: Underlying = FIRST_COORDINATE

    @property
    def assets(self) -> int:
        """How many of the coordinates, which come first, the payoff and the barrier look at."""
        return len(self.underlying.weights)

    @property
    def positive_underlying(self) -> bool:
        prices = self.coordinates[: self.assets]
        return min(self.underlying.weights) >= 0 and all(price.positive for price in prices)

    @property
    def lognormal(self) -> bool:
        return getattr(self.model, "lognormal", False)

    @property
    def scale_free(self) -> bool:
        return getattr(self.model, "scale_free", False)

    @cached_property
    def bsde(self) -> BSDE:
        """The same equation with the driver's linear part in the drift, so that paths go where prices are made."""
        given = self.given
        if given.f.rates is None:
            return given
        driver, gained = given.f.without_drift(sum(self._rates) / 2)
        assert gained is not None
        return replace(
            given,
            drift=lambda x: given.drift(x) + gained(x),
            driver=driver,
            obstacle=_PayingObstacle(given) if given.obstacle and self._never_negative else given.obstacle,
        )

    @property
    def _never_negative(self) -> bool:
        barrier = self.given.barrier
        return self.payoff is not None and min(self.payoff.amounts) >= 0 and (barrier is None or barrier.rebate >= 0)

    @property
    def _rates(self) -> tuple[float, float]:
        """The least and the greatest rate that the hedge may see. They only steer the grid."""
        lending, borrowing = self.given.f.rates or (0.0, 0.0)
        side = self.payoff.hedge if self.payoff and self.given.barrier is None else None
        return borrowing if side == "borrows" else lending, lending if side == "lends" else borrowing

    @property
    def drift_doubt(self) -> float:
        """How far a price's growth rate may be from that in `bsde`, as the hedge changes between the rates."""
        return (self._rates[1] - self._rates[0]) / 2

    @property
    def one_lognormal_asset(self) -> bool:
        continuous = not self.given.dividends and self.given.jumps is None
        return self.lognormal and continuous and self.underlying.weights == (1.0,) and self.at[0] > 0

    @cached_property
    def price_drift(self) -> float:
        """The first asset's growth rate, in a model that is free of scale."""
        return float(self.bsde.drift_at(0.0, np.array([[1.0, *self.at[1:]]]))[0, 0])

    @cached_property
    def price_volatility(self) -> float:
        return float(self.volatilities(0.0, np.array([[1.0, *self.at[1:]]]))[0, 0])

    @cached_property
    def scale(self) -> float:
        """The size of the numbers in the problem: the spot price, 1 for a digital, or a typical terminal value."""
        payoff = self.payoff
        if payoff is None:
            with np.errstate(all="ignore"):
                sizes = np.abs(self.bsde.terminal_at(self.pilot_paths[::4].reshape(-1, len(self.at))))
            sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
            return float(np.quantile(sizes, 0.9)) if len(sizes) and sizes.max() > 1e-30 else 1.0
        if payoff.digital:
            return 1.0
        amount = min((abs(amount) for amount in payoff.amounts if amount), default=1.0)
        return amount * (self._price_level(payoff) or max(map(abs, payoff.strikes)) or 1.0)

    def _price_level(self, payoff: Payoff) -> float:
        weighted = np.array(payoff.underlying.weights) * self.at[: self.assets]
        if payoff.underlying.on != "basket":
            return float(payoff.underlying(self.at))
        return float(max(weighted[weighted > 0].sum(), -weighted[weighted < 0].sum()))

    @cached_property
    def default_tolerance(self) -> float:
        return self.scale * {1: 1e-5, 2: 1e-5, 3: 1e-4, 4: 2e-4}.get(len(self.at), 1e-3)

    @cached_property
    def coordinates(self) -> tuple[Coordinate, ...]:
        """The model's own account of its coordinates, or for typed formulas what the diffusion shows."""
        unnamed = (Coordinate(f"x{axis + 1}", 0.0, positive=False, elasticity=0.0) for axis in range(len(self.at)))
        stated = self.model.coordinates if self.model else tuple(unnamed)
        return stated if self.payoff else tuple(self._probed(axis, own) for axis, own in enumerate(stated))

    def volatilities(self, t: float, x: Array) -> Array:
        """The size of each coordinate's diffusion, in the state where it is largest."""
        return np.sqrt(reduce(np.maximum, [(part.diffusion_at(t, x) ** 2).sum(axis=2) for part in self.plain_parts]))

    @cached_property
    def plain_parts(self) -> tuple[BSDE, ...]:
        """For each state, dynamics that do not depend on the solution."""
        return tuple(stand_in(part, self.at) for part in self.bsde.parts)

    @cached_property
    def pilot_paths(self) -> Array:
        """Where there are states, each path stays in one, and they take turns."""
        each = [pilot_paths(part, self.at, self.coordinates) for part in self.plain_parts]
        return each[0] if len(each) == 1 else np.stack(each, axis=2).reshape(len(each[0]), -1, len(self.at))

    def _least_drift(self, t: float, x: Array) -> Array:
        return reduce(np.minimum, [part.drift_at(t, x) for part in self.plain_parts])

    def _jumps_below_zero(self, axis: int) -> bool:
        points = np.tile(self.at, (3, 1))
        points[:, axis] = (self.at[axis] or 1.0) * np.array([1e-6, 1.0, 10.0])
        return any((landings(part, points)[:, axis] < 0).any() for part in self.bsde.parts)

    def _probed(self, axis: int, coordinate: Coordinate) -> Coordinate:
        """A coordinate stays positive if its diffusion dies out at zero and its drift does not carry it across."""
        start = self.at[axis]
        if start < 0:
            return coordinate
        size = start or 1.0
        probes = np.tile(self.at, (4, 1))
        probes[:, axis] = size * np.array([1e-30, 1.0, 1.1, -1.0])
        t = 0.5 * self.bsde.maturity
        with np.errstate(all="ignore"):
            volatility, drift = self.volatilities(t, probes)[:, axis], self._least_drift(t, probes)[:, axis]
            undefined_below = not np.isfinite(volatility[3] + drift[3])
            dies_out = volatility[0] < 1e-2 * volatility[1] and drift[0] >= -1e-12 * abs(drift[1])
            if not (undefined_below or (dies_out and not self._jumps_below_zero(axis))):
                return coordinate
            elasticity = np.nan_to_num(np.log(volatility[2] / volatility[1]) / np.log(1.1))
        return replace(coordinate, positive=True, elasticity=float(np.clip(elasticity, 0, 1).round(3)))


class _PayingObstacle:
    """Nobody exercises for nothing. Holding Y up at zero would turn the grid's small dips into a bias.

    A built-in payoff does not depend on time, so its values on a grid's points serve every step.
    """

    def __init__(self, bsde: BSDE) -> None:
        self._bsde = bsde
        self._last = (np.empty(0), np.empty(0))

    def __call__(self, t: float, x: Array) -> Array:
        points, floor = self._last
        if x is not points:
            payoff = self._bsde.obstacle_at(t, x)
            self._last = x, (floor := np.where(payoff > 0, payoff, -np.inf))
        return floor
