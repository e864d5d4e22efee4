"""A problem as the automatic method sees it: the BSDE, the start point, and where paths from there go."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import product

import numpy as np

from engine.arrays import Array
from engine.formulas import Formula
from engine.models.base import Coordinate, Model
from engine.models.payoffs import Payoff, Underlying
from engine.problem import BSDE
from engine.solvers.auto.planning.fronts import front_origins
from engine.solvers.auto.planning.lattices import lattice_step
from engine.solvers.auto.planning.pilot import pilot_paths
from engine.solvers.auto.planning.stand_in import stand_in
from engine.solvers.auto.planning.undefined import Units, undefined, with_idle_jumps
from engine.solvers.auto.planning.walls import typical_moves, walls

FIRST_COORDINATE = Underlying((1.0,))
_FADED = 20  # the discount rate times the time after which nothing is left
_MOST_TIMES = 24


@dataclass(frozen=True, eq=False)
class Task:
    """Only a built-in model has a `payoff`. Python functions have no `model` either."""

    given: BSDE
    at: Array
    model: Model | None = None
    payoff: Payoff | None = None
    underlying: Underlying = FIRST_COORDINATE
    visited: Array | None = None
    """Draws from the law of an earlier solve, laid out as pilot paths are."""
    landmarks: tuple[Array, ...] = ()
    """Points that an earlier solve has shown to matter."""
    size: float | None = None
    """That of the solution, if it has turned out far below the terminal value's."""
    guarded: bool = False
    """Whether the driver has turned out to have no value in places."""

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
        return self.model is not None and self.model.lognormal

    @property
    def scale_free(self) -> bool:
        return self.model is not None and self.model.scale_free

    @cached_property
    def bsde(self) -> BSDE:
        """The same equation with the driver's linear part in the drift, so that paths go where prices are made."""
        given = self.given
        if given.f.rates is None:
            return with_idle_jumps(given)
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
                return self.size or next(filter(None, self._typical_values()), 1.0)
        if payoff.digital:
            return 1.0
        amount = min((abs(amount) for amount in payoff.amounts if amount), default=1.0)
        return amount * (self._price_level(payoff) or max(map(abs, payoff.strikes)) or 1.0)

    def _typical_values(self) -> Iterator[float]:
        """Where paths go or fronts start; failing that, what the driver adds, or what lies further out."""
        bsde, points = self.bsde, self.pilot_paths[::4].reshape(-1, len(self.at))
        yield max(_typical(bsde.terminal_at(x)) for x in (points, self.front_origins) if len(x))
        times, still = bsde.maturity * (np.arange(32) + 0.382) / 32, np.zeros_like(points)
        driver = bsde.gradient_driver(points, bsde.diffusion_at(times[16], points))
        sources = np.array([_typical(driver(t, still[:, 0], still)) for t in times])
        if np.count_nonzero(sources > 0.1 * sources.max()) > 1:  # one alone may be the tail of a pulse
            t, added = times[sources.argmax()], bsde.maturity * float(sources.mean())
            damping = _typical(driver(t, still[:, 0] + 1e-6 * added, still) - driver(t, still[:, 0], still)) / (
                1e-6 * added
            )
            yield added / (1 + bsde.maturity * damping)
        for further in (self.at + 3 * (points - self.at), self.far_points):
            yield max(_typical(part.terminal_at(further)) for part in bsde.parts)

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

    @cached_property
    def walls(self) -> Array:
        """The lowest and the highest value that each coordinate can take."""
        if self.payoff is None:
            return walls(self.plain_parts, self.at, self.far_points, self.times)
        return np.array([[0 if own.positive else -np.inf, np.inf] for own in self.coordinates])

    @property
    def far_points(self) -> Array:
        return np.array([self.at, *self.landmarks])

    @cached_property
    def times(self) -> list[float]:
        """Times at which to look at the equation: a few, its dates, and one between each two of its switches."""
        bsde = self.bsde
        edges = np.unique([0, *bsde.stops, bsde.maturity])
        times = np.union1d(bsde.dates or (), (edges[1:] + edges[:-1]) / 2)
        return [*(bsde.maturity * np.array([0.118, 0.882])).tolist(), *times[:: len(times) // _MOST_TIMES + 1].tolist()]

    @cached_property
    def switches(self) -> list[Formula]:
        """Those of the typed formulas that move with the state and do not wait on the solution."""
        formulas = self.model.formulas(self.bsde.maturity) if self.model else []
        found = dict.fromkeys(switch for formula in formulas for switch in formula.switches)
        return [switch for switch in found if switch.uses - {"t"} == {"x"}]

    @cached_property
    def may_bend(self) -> bool:
        """Whether the equation is not known to be linear. Only formulas can show that it is."""
        if self.model is None or self.bsde.coupled:
            return True
        return not all(formula.affine for formula in self.model.formulas(self.bsde.maturity, "driver"))

    @cached_property
    def horizon(self) -> float:
        """The maturity, or the time by which discounting has left nothing of what happens later."""
        bsde, y = self.given, np.outer([1, -1], np.geomspace(1e-15, 1e15, 300)).ravel()
        # From two dimensions on, the nodes that this adds are worth it only where a price would span many decades.
        if self.payoff is not None or bsde.states or not (len(self.at) == 1 or self._spans_decades):
            return bsde.maturity
        with np.errstate(all="ignore"):
            # At any size of y, or the pull towards one of two stable values would pass for a discount.
            x, rates = np.tile(self.at, (len(y), 1)), []
            for t in self.times:
                driver = bsde.gradient_driver(x, bsde.diffusion_at(t, x))
                here, there = driver(t, y, 0 * x), driver(t, 1.001 * y, 0 * x)
                told = np.abs(here) < 1e6 * np.abs(y) / bsde.maturity  # a large source hides a small y in rounding
                told |= np.abs(here - there) > 1e-10 * np.abs(here)
                rates.append(((here - there) / (0.001 * y))[told & np.isfinite(here + there)])
        discount = float(min(np.concatenate(rates), default=0))
        return _FADED / discount if discount * bsde.maturity > 2 * _FADED else bsde.maturity

    @property
    def _spans_decades(self) -> bool:
        moves = typical_moves(self.plain_parts[0], self.at)
        return any(
            own.positive and move > 5 * x > 0 for own, move, x in zip(self.coordinates, moves, self.at, strict=True)
        )

    @cached_property
    def lattice_steps(self) -> list[float]:
        """For each coordinate, the step of the lattice that its paths keep to, or 0."""
        if self.payoff is not None or self.bsde.jumps is None:
            return [0.0] * len(self.at)
        paths = self.pilot_paths if self.visited is None else self.paths_until(self.horizon, with_visited=False)
        return [lattice_step(paths[..., axis], start) for axis, start in enumerate(self.at)]

    @cached_property
    def units(self) -> Units:
        return Units(self.scale, self.lengths)

    @property
    def meets_undefined(self) -> bool:
        """Whether pilot paths go where the driver has no value."""
        points = self.units.nudged(self.pilot_paths[1:].reshape(-1, len(self.at)), 1e-6)
        return any(undefined(part, t, points, self.units).any() for part, t in product(self.bsde.parts, self.times))

    @cached_property
    def lengths(self) -> Array:
        """About a standard deviation of each coordinate."""
        low, high = np.quantile(self.pilot_paths[::5], [0.16, 0.84], axis=1)
        spread = 0.5 * (high - low).max(axis=0)
        return spread if spread.all() else np.where(spread > 0, spread, typical_moves(self.plain_parts[0], self.at))

    @cached_property
    def front_origins(self) -> Array:
        if self.payoff is not None or len(self.at) > 4:
            return np.empty((0, len(self.at)))
        middle = np.median(self.pilot_paths[-1], axis=0)
        return np.vstack([front_origins(part, middle, self.lengths, self.walls) for part in self.bsde.parts])

    @cached_property
    def nonlinear(self) -> bool:
        """Whether the driver bends. A Python function is tried on values and gradients of the usual size."""
        bsde, random = self.bsde, np.random.default_rng(0)
        if bsde.f.rates is not None:
            return not bsde.f.linear
        if bsde.quasilinear or bsde.f.reads_around:
            return True
        if self.model is not None:
            return self.may_bend
        x = np.vstack([self.pilot_paths[::4, :64].reshape(-1, len(self.at)), self.front_origins])
        sizes = (
            self.scale * random.standard_normal((2, len(x), 1 + len(self.at))) * np.geomspace(0.1, 10, len(x))[:, None]
        )
        with np.errstate(all="ignore"):
            for t in (*self.times, *bsde.maturity * (np.arange(5) + 0.382) / 5):
                driver = bsde.gradient_driver(x, bsde.diffusion_at(t, x))
                one, other, middle = (
                    driver(t, own[:, 0], own[:, 1:] / self.lengths) for own in (*sizes, sizes.mean(axis=0))
                )
                if not (np.abs(one + other - 2 * middle) <= 1e-9 * (np.abs(one) + np.abs(other))).all():
                    return True
        return False

    @cached_property
    def creased(self) -> bool:
        """Whether the solution may have kinks that cross the cells at any angle. Python functions may hide any."""
        if self.payoff is not None:
            one_rate = self.given.f.linear or self.payoff.hedge is not None
            return not one_rate or self.underlying.on != "basket" or self.given.barrier is not None
        return self.model is None or any(own.creased for own in self.model.formulas(self.given.maturity))

    def volatilities(self, t: float, x: Array) -> Array:
        """The size of each coordinate's diffusion, in the state where it is largest."""
        return np.sqrt(reduce(np.maximum, [(part.diffusion_at(t, x) ** 2).sum(axis=2) for part in self.plain_parts]))

    @cached_property
    def plain_parts(self) -> tuple[BSDE, ...]:
        """For each state, dynamics that do not depend on the solution."""
        return tuple(stand_in(part, self.at) for part in self.bsde.parts)

    @cached_property
    def pilot_paths(self) -> Array:
        """Where there are states, some paths stay in each, and others wander among them."""
        return self.paths_until(self.horizon)

    def paths_until(self, horizon: float, with_visited: bool = True) -> Array:
        given = zip(self.plain_parts, self.given.parts, strict=True)
        parts = [replace(part, jumps=own.jumps) for part, own in given]  # a path may not meet a rate that is none
        groups = [[part] for part in parts] + [parts] * (len(parts) > 1)
        each = [pilot_paths(group, self.at, self.coordinates, self.walls, horizon) for group in groups]
        each += [] if self.visited is None or not with_visited else [self.visited.clip(*self.walls.T)]
        return each[0] if len(each) == 1 else np.stack(each, axis=2).reshape(len(each[0]), -1, len(self.at))

    def _probed(self, axis: int, coordinate: Coordinate) -> Coordinate:
        """A diffusion that fades more slowly near zero than the coordinate does takes paths all the way there."""
        if self.walls[axis, 0] != 0:
            return coordinate
        probes, t = np.tile(self.at, (4, 1)), 0.5 * self.bsde.maturity
        size = self.at[axis] or 0.1 * typical_moves(self.plain_parts[0], self.at)[axis]
        probes[:, axis] = size * np.array([1, 1.1, 1e-12, 1.1e-12])
        with np.errstate(all="ignore"):
            volatility = self.volatilities(t, probes)[:, axis]
            pace = volatility if volatility.any() else np.abs(self.plain_parts[0].drift_at(t, probes)[:, axis])
            here, near_zero = np.log(pace[1::2] / pace[::2]) / np.log(1.1)
        elasticity = float(np.clip(np.nan_to_num(here), 0, 1).round(3))
        return replace(coordinate, positive=True, elasticity=min(elasticity, 0.75 if near_zero < 0.99 else 1))


def _typical(values: Array) -> float:
    """What nine in ten stay under, or their mean if a narrow peak makes that larger."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes) or sizes.max() < 1e-100:
        return 0.0
    return float(np.clip(sizes.mean(), *np.quantile(sizes, [0.9, 0.995])))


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
