"""The BSDE: a diffusion, a driver and a terminal value, with any further terms and constraints."""

import inspect
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from engine.arrays import Array, as_array, shaped
from engine.constraints.barrier import BARRIER_KIND, Barrier
from engine.errors import ScenarioError, shown
from engine.parameters import Parameter
from engine.spelling import as_number
from engine.terms.around import Around
from engine.terms.drivers import Driver, FunctionDriver, GradientDriver, Hedging
from engine.terms.jumps import Jumps
from engine.terms.states import rate_matrix, state_index, state_names

__all__ = ["BARRIER_KIND", "BSDE", "MATURITY", "Barrier", "GradientDriver", "Hedging", "Jumps", "isolated"]

MATURITY = Parameter(
    "maturity",
    "Maturity",
    "The time T at which the terminal value is paid.",
    1.0,
    low=0,
    slider=(0.05, 5),
    unit="years",
    required=True,
)

_REQUIRED = ("drift", "diffusion", "driver", "terminal")
FUNCTIONS = (*_REQUIRED, "obstacle", "lower", "upper")
_HINTS = {
    **dict.fromkeys(("drift", "diffusion"), "; time_dependent and coupled say which arguments it gets"),
    "driver": "; it gets u only with states, jumps or second_order",
}


@dataclass(frozen=True)
class BSDE:
    """dX = drift(X) dt + diffusion(X) dW, and Y_t = terminal(X_T) + ∫ driver(s, X, Y, Z) ds − ∫ Z dW.

    Each function takes n points at once, `x` having shape (n, d). `drift` returns (n, d), `diffusion` (n, d, m)
    and `terminal` (n,); `driver(t, x, y, z)` gets `y` as (n,) and `z` as (n, m), and returns (n,). A constant may
    leave out the first dimension, and in one dimension the trailing ones may be left out.

    With `states`, `jumps` or `second_order` the driver gets a fifth argument `u`, with `u.states`, `u.jumps(f)`,
    `u.gradient` and `u.hessian`. With `states`, each function, and `jumps`, may be a list with one for each state.
    """

    drift: Any
    diffusion: Any
    driver: Any
    terminal: Any
    maturity: float
    _: KW_ONLY
    obstacle: Any = None
    """`obstacle(t, x)` is what early exercise pays, at any time or on `dates`."""
    barrier: Barrier | None = None
    time_dependent: bool = False
    """Whether `drift` and `diffusion` take `(t, x)`."""
    switches: Sequence[float] = ()
    """Times at which any of the functions jumps, or has a value for that instant alone."""
    lower: Any = None
    upper: Any = None
    """lower(t, x) ≤ Y ≤ upper(t, x) at all times."""
    dates: Sequence[float] | None = None
    dividends: Sequence[tuple[float, Any]] = ()
    """Each is a time, and the cash by which the first coordinate then falls, or a function from x to where it goes."""
    states: Any = ()
    rates: Any = None
    """A matrix or a function of t that gives one. States with no rates are a system of BSDEs."""
    start: Any = 0
    jumps: Any = None
    coupled: bool = False
    """Whether the dynamics are `drift(t, x, y, z)` and `diffusion(t, x, y)`."""
    second_order: bool = False

    def __post_init__(self) -> None:
        settle = partial(object.__setattr__, self)
        settle("maturity", MATURITY.read(self.maturity, "maturity"))
        settle("states", state_names(self.states))
        settle("start", state_index(self.states, self.start, "start"))
        settle("switches", tuple(t for t in self._times(self.switches, "switches") if 0 <= t <= self.maturity))
        for name in (*FUNCTIONS, "jumps"):
            settle(name, self._checked(name))
        if self.rates is not None and not callable(self.rates):
            settle("rates", tuple(map(tuple, rate_matrix(self.rates, self.states).tolist())))
        if self.dates is not None:
            settle("dates", self._times(self.dates, "dates", within=True))
            if self.obstacle is None:
                raise ScenarioError("dates", "needs an obstacle, which says what exercise pays on them")
        if not all(isinstance(pair, Sequence | np.ndarray) and len(pair) == 2 for pair in self.dividends):
            raise ScenarioError("dividends", f"must be pairs of a time and an amount, not {shown(self.dividends)}")
        self._times([time for time, _ in self.dividends], "dividends", within=True)
        amounts = [amount if callable(amount) else as_number(amount, "dividends") for _, amount in self.dividends]
        settle("dividends", tuple((float(t), amount) for (t, _), amount in zip(self.dividends, amounts, strict=True)))
        if self.barrier is not None and not isinstance(self.barrier, Barrier):
            raise ScenarioError("barrier", f"must be an engine.Barrier, not {shown(self.barrier)}")
        if self.barrier is not None and self.barrier.knocks_in and (self.lower or self.upper):
            raise ScenarioError("barrier", "a knock-in cannot be combined with the obstacles lower and upper")

    def _times(self, given: Any, field: str, within: bool = False) -> tuple[float, ...]:
        times = sorted({as_number(time, field) for time in np.ravel(given).tolist()}) if np.size(given) else []
        if within and times and not 0 <= times[0] <= times[-1] <= self.maturity:
            raise ScenarioError(field, f"must be times from 0 to the maturity {self.maturity:g}, not {shown(given)}")
        return tuple(times)

    def _checked(self, name: str) -> Any:
        given = getattr(self, name)
        each = self.states and isinstance(given, list | tuple)
        if each and len(given) != len(self.states):
            raise ScenarioError(name, f"must have one entry for each of {len(self.states)} states, not {len(given)}")
        for entry in given if each else [given]:
            fits = isinstance(entry, Jumps) if name == "jumps" else callable(entry) or isinstance(entry, Driver)
            if not fits and (entry is not None or name in _REQUIRED):
                wanted = "an engine.Jumps" if name == "jumps" else "a function"
                raise ScenarioError(name, f"must be {wanted}, not {shown(entry)}")
        if each and name != "jumps" and None in given:
            absent = math.inf if name == "upper" else -math.inf
            return tuple(entry or partial(_everywhere, absent) for entry in given)
        return tuple(given) if each else given

    @cached_property
    def features(self) -> dict[str, str]:
        """What it has beyond a diffusion and a driver: the key that states each, and its name in a message."""
        present = {
            "exercise": (self.obstacle is not None, "early exercise"),
            "barrier": (self.barrier is not None, "barriers"),
            "lower": (self.lower is not None, "obstacles"),
            "upper": (self.upper is not None, "obstacles"),
            "dividends": (bool(self.dividends), "cash dividends"),
            "states": (bool(self.states), "regimes and systems"),
            "jumps": (self.jumps is not None, "jumps"),
            "drift": (self.coupled, "coupled equations"),
            "driver": (self.second_order, "second-order equations"),
        }
        return {key: name for key, (has, name) in present.items() if has}

    @property
    def reflected(self) -> bool:
        """Whether an obstacle holds Y at all times."""
        return self.lower is not None or self.upper is not None or (self.obstacle is not None and self.dates is None)

    @property
    def quasilinear(self) -> bool:
        """Whether the coefficients of Q depend on u."""
        return self.coupled or self.second_order

    @cached_property
    def stops(self) -> tuple[float, ...]:
        """The times at which stepping stops and starts afresh."""
        return tuple(sorted({*self.switches, *(self.dates or ()), *(time for time, _ in self.dividends)}))

    @cached_property
    def parts(self) -> tuple["BSDE", ...]:
        """The problem as seen from each state. The methods below answer for the state `start`."""
        return tuple(replace(self, start=index) for index in range(len(self.states))) or (self,)

    def own(self, name: str) -> Any:
        """A function, or the jumps, in the state `start`."""
        given = getattr(self, name)
        return given[self.start] if isinstance(given, tuple) else given

    def in_each_state(self, make: Callable[["BSDE"], Any]) -> Any:
        """For `replace`: what `make` gives for each of the parts."""
        return tuple(map(make, self.parts)) if self.states else make(self)

    @cached_property
    def f(self) -> Driver:
        """The driver, able to say what it can do."""
        given = self.own("driver")
        reads_around = bool(self.states) or self.jumps is not None or self.second_order
        return given if isinstance(given, Driver) else FunctionDriver(given, reads_around, self._own_z)

    @property
    def _own_z(self) -> Callable[[Array], Array] | None:
        return getattr(self.own("diffusion"), "own_z", None)

    def z_from(self, diffusion: Array, gradient: Array) -> Array:
        z = np.einsum("nij,ni->nj", diffusion, gradient)
        return z if self._own_z is None else self._own_z(z)

    def drift_at(self, t: float, x: Array, y: Array | None = None, z: Array | None = None) -> Array:
        """Where a coupled equation is not given y and z, the terminal value and zero stand in."""
        drift = self.own("drift")
        if not self.coupled:
            return shaped(drift(t, x) if self.time_dependent else drift(x), x.shape, "drift")
        y = self.terminal_at(x) if y is None else y
        z = np.zeros_like(self.diffusion_at(t, x, y)[:, 0]) if z is None else z
        return shaped(drift(t, x, y, z), x.shape, "drift")

    def diffusion_at(self, t: float, x: Array, y: Array | None = None) -> Array:
        diffusion = self.own("diffusion")
        if self.coupled:
            given = diffusion(t, x, self.terminal_at(x) if y is None else y)
        else:
            given = diffusion(t, x) if self.time_dependent else diffusion(x)
        matrix, (count, dimension) = as_array(given, "diffusion"), x.shape
        is_matrix = matrix.ndim == 3 or (matrix.ndim == 2 and dimension > 1)
        if dimension > 1 and (not is_matrix or matrix.shape[-2] != dimension):
            raise ScenarioError("diffusion", f"must return shape (n, {dimension}, m), not {matrix.shape}")
        return shaped(matrix, (count, dimension, matrix.shape[-1] if is_matrix else 1), "diffusion")

    def terminal_at(self, x: Array) -> Array:
        """Moved onto `lower` or `upper` where it lies outside them."""
        values = shaped(self.own("terminal")(x), x.shape[:1], "terminal")
        if self.lower is None and self.upper is None:
            return values
        return np.clip(values, self.lower_at(self.maturity, x), self.upper_at(self.maturity, x))

    def obstacle_at(self, t: float, x: Array) -> Array:
        return self._bound("obstacle", t, x, -np.inf)

    def lower_at(self, t: float, x: Array) -> Array:
        return self._bound("lower", t, x, -np.inf)

    def upper_at(self, t: float, x: Array) -> Array:
        return self._bound("upper", t, x, np.inf)

    def _bound(self, name: str, t: float, x: Array, absent: float) -> Array:
        function = self.own(name)
        return np.full(len(x), absent) if function is None else shaped(function(t, x), x.shape[:1], name)

    def rates_at(self, t: float) -> Array:
        """The chain's generator; zero for a system."""
        if callable(self.rates):
            return rate_matrix(self.rates(t), self.states)
        return np.zeros((len(self.parts),) * 2) if self.rates is None else np.array(self.rates)

    def gradient_driver(self, x: Array, diffusion: Array) -> GradientDriver:
        """The driver at the points `x`, where the diffusion matrices are `diffusion`."""
        driver = self.f.at(x, diffusion)
        if not self.states:
            return driver
        return lambda t, y, gradient, around=None: driver(
            t, y, gradient, around or Around(y, gradient, self.start, _count=len(self.states))
        )

    def mapped(self, change: Callable[[Callable[..., Any]], Any], *names: str) -> dict[str, Any]:
        """For `replace`: these of its functions, each state's too, put through `change`."""

        def changed(given: Any) -> Any:
            if isinstance(given, tuple):
                return tuple(map(changed, given))
            if hasattr(given, "mapped"):
                return given.mapped(change)
            return change(given) if callable(given) else given

        return {name: changed(getattr(self, name)) for name in names}


def isolated(bsde: object) -> BSDE:
    """A caller's BSDE, made safe from functions that write into an argument or hand back one buffer each time."""
    if not isinstance(bsde, BSDE):
        raise ScenarioError("bsde", f"must be an engine.BSDE, not {shown(bsde)}")
    dynamics = "t, x" if bsde.time_dependent else "x"
    arguments = {
        "drift": "t, x, y, z" if bsde.coupled else dynamics,
        "diffusion": "t, x, y" if bsde.coupled else dynamics,
        "driver": "t, x, y, z, u" if bsde.states or bsde.jumps is not None or bsde.second_order else "t, x, y, z",
        "terminal": "x",
    }
    each = (bsde.mapped(partial(_isolated, name, arguments.get(name, "t, x")), name) for name in FUNCTIONS)
    return replace(bsde, **{name: function for own in each for name, function in own.items()})


def _isolated(field: str, arguments: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """A driver need not take `u`."""
    for names in (arguments, arguments.removesuffix(", u")):
        with suppress(TypeError):
            with suppress(ValueError):  # a built-in function may not tell
                inspect.signature(function).bind(*names.split())
            return partial(_on_copies, function, len(names.split()))
    hint = _HINTS.get(field, "")
    raise ScenarioError(field, f"must take ({arguments}), not {inspect.signature(function)}{hint}")


def _everywhere(value: float, t: float, x: Array) -> float:
    return value


def _on_copies(function: Callable[..., Any], count: int, *arguments: Any) -> Any:
    return copy(function(*map(copy, arguments[:count])))
