"""The BSDE: a diffusion, a driver and a terminal value, with early exercise and a barrier where they apply."""

from collections.abc import Callable
from copy import copy
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from engine.arrays import Array, as_array
from engine.errors import ScenarioError, shown
from engine.parameters import Parameter, choice

MATURITY = Parameter(
    "maturity",
    "Maturity",
    "The time T at which the terminal value is paid.",
    1.0,
    low=0,
    high=1000,
    above=True,
    slider=(0.05, 5),
    unit="years",
    required=True,
)
BARRIER_KIND = choice(
    "kind",
    "Barrier",
    "Whether crossing the level, upwards or downwards, ends the contract or starts it.",
    ["up-out", "down-out", "up-in", "down-in"],
)

_FUNCTIONS = ("drift", "diffusion", "driver", "terminal", "obstacle")

GradientDriver = Callable[[float, Array, Array], Array]
"""A driver at fixed points, as a function of t, y and the gradient of u."""


@dataclass(frozen=True)
class Hedging:
    """The two-rate driver, f = −r·max(c, 0) − R·min(c, 0) − carry·∇u, where the cash is c = y − position·∇u.

    It works from ∇u: going through z would divide by zero wherever the diffusion vanishes.
    """

    rate: float
    borrow_rate: float
    position: Callable[[Array], Array]
    carry: Callable[[Array], Array]

    @property
    def linear(self) -> bool:
        return self.rate == self.borrow_rate

    def cash(self, x: Array, y: Array, gradient: Array) -> Array:
        return y - np.einsum("...i,...i", self.position(x), gradient)

    def value(self, x: Array, y: Array, gradient: Array) -> Array:
        cash = self.cash(x, y, gradient)
        interest = np.where(cash > 0, self.rate, self.borrow_rate) * cash
        return -interest - np.einsum("...i,...i", self.carry(x), gradient)


@dataclass(frozen=True)
class Barrier:
    """A level of `underlying(x)` that ends (out) or starts (in) the contract."""

    kind: str
    level: float
    rebate: float
    underlying: Callable[[Array], Array]

    @property
    def up(self) -> bool:
        return self.kind.startswith("up")

    @property
    def knocks_in(self) -> bool:
        return self.kind.endswith("in")

    def hit(self, x: Array) -> Array:
        # A node placed on the level must count as hit after a change of coordinates has rounded it.
        beyond = (self.underlying(x) - self.level) * (1 if self.up else -1)
        return beyond >= -1e-12 * max(abs(self.level), 1e-3)


@dataclass(frozen=True)
class BSDE:
    """dX = drift(X) dt + diffusion(X) dW, and Y_t = terminal(X_T) + ∫ driver(s, X, Y, Z) ds − ∫ Z dW.

    Each function takes n points at once, `x` having shape (n, d). `drift` returns (n, d), `diffusion` (n, d, m)
    and `terminal` (n,); `driver(t, x, y, z)` gets `y` as (n,) and `z` as (n, m), and returns (n,). A constant may
    leave out the first dimension, and in one dimension the trailing ones may be left out.

    With `obstacle(t, x)`, Y is reflected so as to stay above it: early exercise. With `time_dependent`, `drift`
    and `diffusion` take `(t, x)`.
    """

    drift: Callable[..., Any]
    diffusion: Callable[..., Any]
    driver: Callable[..., Any] | Hedging
    terminal: Callable[..., Any]
    maturity: float
    _: KW_ONLY
    obstacle: Callable[..., Any] | None = None
    barrier: Barrier | None = None
    time_dependent: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "maturity", MATURITY.read(self.maturity, "maturity"))
        for name in _FUNCTIONS:
            given = getattr(self, name)
            if not (callable(given) or isinstance(given, Hedging) or (name == "obstacle" and given is None)):
                raise ScenarioError(name, f"must be a function, not {shown(given)}")

    def drift_at(self, t: float, x: Array) -> Array:
        return _shaped(self.drift(t, x) if self.time_dependent else self.drift(x), x.shape, "drift")

    def diffusion_at(self, t: float, x: Array) -> Array:
        matrix = as_array(self.diffusion(t, x) if self.time_dependent else self.diffusion(x), "diffusion")
        count, dimension = x.shape
        is_matrix = matrix.ndim == 3 or (matrix.ndim == 2 and dimension > 1)
        if dimension > 1 and (not is_matrix or matrix.shape[-2] != dimension):
            raise ScenarioError("diffusion", f"must return shape (n, {dimension}, m), not {matrix.shape}")
        return _shaped(matrix, (count, dimension, matrix.shape[-1] if is_matrix else 1), "diffusion")

    def terminal_at(self, x: Array) -> Array:
        return _shaped(self.terminal(x), x.shape[:1], "terminal")

    def obstacle_at(self, t: float, x: Array) -> Array:
        assert self.obstacle is not None
        return _shaped(self.obstacle(t, x), x.shape[:1], "obstacle")

    def gradient_driver(self, x: Array, diffusion: Array) -> GradientDriver:
        """The driver at the points `x`, where the diffusion matrices are `diffusion`."""
        driver = self.driver
        if isinstance(driver, Hedging):
            return lambda t, y, gradient: driver.value(x, y, gradient)
        return lambda t, y, gradient: _shaped(
            driver(t, x, y, np.einsum("nij,ni->nj", diffusion, gradient)), y.shape, "driver"
        )


def isolated(bsde: object) -> BSDE:
    """A caller's BSDE, made safe from functions that write into an argument or hand back one buffer each time."""
    if not isinstance(bsde, BSDE):
        raise ScenarioError("bsde", f"must be an engine.BSDE, not {shown(bsde)}")
    functions: dict[str, Any] = {
        name: partial(_on_copies, function) for name in _FUNCTIONS if callable(function := getattr(bsde, name))
    }
    return replace(bsde, **functions)


def _on_copies(function: Callable[..., Any], *arguments: Any) -> Any:
    return copy(function(*map(copy, arguments)))


def _shaped(value: object, shape: tuple[int, ...], field: str) -> Array:
    array = as_array(value, field)
    if array.shape == shape:
        return array
    if array.ndim and len(array) == shape[0] == array.size == np.prod(shape):
        return array.reshape(shape)
    if array.size == 1 or array.shape == shape[1:]:
        return np.broadcast_to(array.reshape(()) if array.size == 1 else array, shape)
    raise ScenarioError(field, f"must return shape {shape} for {shape[0]} points, not {array.shape}")
