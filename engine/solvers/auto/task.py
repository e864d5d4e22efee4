"""A problem as the automatic method sees it: the BSDE, the start point, and where paths from there go."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Array, require_finite
from engine.models.base import Coordinate, MarketModel, Model
from engine.models.payoffs import Payoff, Underlying
from engine.problem import BSDE, Hedging

_PATHS, _STEPS = 1024, 24


@dataclass(frozen=True, eq=False)
class Task:
    given: BSDE
    at: Array
    model: Model
    payoff: Payoff | None
    underlying: Underlying

    @cached_property
    def bsde(self) -> BSDE:
        """The same equation with the driver's linear part in the drift, so that paths go where prices are made."""
        given, driver = self.given, self.given.driver
        if not isinstance(driver, Hedging):
            return given
        rate = self.likely_rate
        return replace(
            given,
            drift=lambda x: given.drift(x) - driver.carry(x) + rate * driver.position(x),
            driver=replace(driver, carry=lambda x: rate * driver.position(x)),
        )

    @cached_property
    def likely_rate(self) -> float:
        """The rate that the hedge will mostly see. It only steers the grid."""
        driver = self.given.driver
        assert isinstance(driver, Hedging) and self.payoff is not None
        side = self.payoff.hedge if self.given.barrier is None else None
        return {"borrows": driver.borrow_rate, "lends": driver.rate, None: (driver.rate + driver.borrow_rate) / 2}[side]

    @cached_property
    def scale(self) -> float:
        """The size of the numbers in the problem: the price or strike, 1 for a digital, or a typical terminal value."""
        payoff = self.payoff
        if payoff is None:
            with np.errstate(all="ignore"):
                sizes = np.abs(self.bsde.terminal_at(self.pilot_paths[-1]))
            return float(np.mean(sizes[np.isfinite(sizes)]) if np.isfinite(sizes).any() else 0) or 1.0
        if payoff.digital:
            return 1.0
        prices = np.abs(np.array(payoff.underlying.weights) * self.at[: self.model.assets])
        level = (
            prices.sum() if min(payoff.underlying.weights) >= 0 and payoff.underlying.on == "basket" else prices.max()
        )
        strike = max(map(abs, payoff.strikes))
        return (
            float(min(level, strike) if level and strike > 0.1 * level else level or strike)
            * min(map(abs, [a for a in payoff.amounts if a] or [1]))
            or 1.0
        )

    @cached_property
    def default_tolerance(self) -> float:
        return self.scale * {1: 1e-5, 2: 1e-5, 3: 1e-4, 4: 2e-4}.get(len(self.at), 1e-3)

    @cached_property
    def coordinates(self) -> tuple[Coordinate, ...]:
        """The model's own account of its coordinates, or for typed formulas what the diffusion shows."""
        if isinstance(self.model, MarketModel):
            return self.model.coordinates
        return tuple(self._probed(axis, coordinate) for axis, coordinate in enumerate(self.model.coordinates))

    def volatilities(self, t: float, x: Array) -> Array:
        """The size of each coordinate's diffusion."""
        return np.sqrt((self.bsde.diffusion_at(t, x) ** 2).sum(axis=2))

    @cached_property
    def pilot_paths(self) -> Array:
        """A few seeded Euler paths, indexed by time and then path. They only show where to put nodes."""
        bsde, h = self.bsde, self.bsde.maturity / _STEPS
        positive = np.array([coordinate.positive for coordinate in self.coordinates])
        lognormal = positive & np.array([coordinate.elasticity > 0.99 for coordinate in self.coordinates])
        random = np.random.default_rng(0)
        x = np.tile(self.at, (_PATHS, 1))
        paths = [x]
        with np.errstate(all="ignore"):
            require_finite(bsde.drift_at(0.0, x), x, "model.drift")
            require_finite(bsde.diffusion_at(0.0, x), x, "model.diffusion")
            for step in range(_STEPS):
                t = (step + 0.5) * h
                drift, diffusion = bsde.drift_at(t, x), bsde.diffusion_at(t, x)
                noise = random.standard_normal((_PATHS // 2, diffusion.shape[2])) * np.sqrt(h)
                # Fast mean reversion would make a plain Euler step overshoot.
                trial = x + 1e-6 * h * drift
                pull = np.nan_to_num((drift - bsde.drift_at(t, trial)) / (1e-6 * drift)).clip(1e-9, None)
                move = h * drift * -np.expm1(-pull) / pull
                move += np.einsum("nij,nj->ni", diffusion, np.vstack([noise, -noise])) * np.sqrt(
                    -np.expm1(-2 * pull) / (2 * pull)
                )
                relative = move / x - 0.5 * h * (diffusion**2).sum(axis=2) / x**2
                moved = np.where(lognormal & (x > 0), x * np.exp(relative.clip(-5, 5)), x + move)
                moved = np.where(positive, np.maximum(moved, 0), moved)
                x = np.where(np.isfinite(moved).all(axis=1, keepdims=True), moved, x)
                paths.append(x)
        return np.array(paths)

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
            volatility, drift = self.volatilities(t, probes)[:, axis], self.bsde.drift_at(t, probes)[:, axis]
            undefined_below = not np.isfinite(volatility[3] + drift[3])
            dies_out = volatility[0] < 1e-2 * volatility[1] and drift[0] >= -1e-12 * abs(drift[1])
            if not (undefined_below or dies_out):
                return coordinate
            elasticity = np.nan_to_num(np.log(volatility[2] / volatility[1]) / np.log(1.1))
        return replace(coordinate, positive=True, elasticity=float(np.clip(elasticity, 0, 1).round(3)))
