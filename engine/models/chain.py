"""A finite Markov chain with a typed driver: a model with no diffusion, and so with no grid."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.chain.embedding import balanced
from engine.chain.problem import ChainProblem, Moves
from engine.errors import ScenarioError
from engine.formulas import Formula
from engine.formulas.batch import InTime, batches
from engine.formulas.crossings import switch_times
from engine.formulas.declarations import DEFINITIONS, PARAMETERS, Declarations
from engine.models.base import Coordinate, Model
from engine.models.custom import keys
from engine.models.states import CHAIN_KEYS, TypedRates, read_chain
from engine.problem import BSDE
from engine.zeros import zeros

_DRIVER = replace(keys.DRIVER, help="In t, y, y[Name] and jumps(expr), which sums rate × expr over the jumps dy in Y.")
_TERMINAL = replace(keys.TERMINAL, help="Paid at maturity; also what early exercise pays at time t.", default="1")
_LOWER = replace(keys.LOWER, help="In t. Y is pushed up so as to stay above it.")
_UPPER = replace(keys.UPPER, help="In t. Y is pushed down so as to stay below it.")
_EXACT = replace(keys.EXACT, help="If known, in t. The error is then measured against it.")
_AROUND = frozenset(("y[]", "jumps"))
MOST_PERIODS = 20_000
_PER_STATE = (_DRIVER, _TERMINAL, _LOWER, _UPPER, _EXACT)


class Chain(Model):
    name = "chain"
    label = "A Markov chain"
    parameters = (*CHAIN_KEYS, *_PER_STATE, PARAMETERS, DEFINITIONS)
    names: Declarations

    def __init__(self, values: dict[str, Any]) -> None:
        super().__init__(values)
        self.states, self.start, self.transitions = read_chain(values)
        if not self.states:
            raise ScenarioError(
                "rates", "is missing; it must be a list of rows, or a table as text (or give probabilities)"
            )
        self.names = Declarations(values, states=self.states)
        self.typed: dict[str, Formula] = {}
        in_driver = ("t", "y", "y[]", *["jumps"] * bool(self.transitions))
        for key in _PER_STATE:
            self._read_each(key.name, in_driver if key is _DRIVER else ("t",))
        if table := self.transitions:
            self._read({table.place(*cell): text for cell, text in table.formulas.items()}, ("t",))
            self._rates(np.nan).check_fixed()

    def _read_each(self, key: str, allowed: Collection[str]) -> None:
        given, count = self.values.get(key), len(self.states)
        if isinstance(given, list) and len(given) != count:
            raise ScenarioError(key, f"must be one formula, or {count}, one for each state, not a list of {len(given)}")
        if isinstance(given, list):
            self._read({f"{key}[{state}]": text for state, text in enumerate(given)}, allowed)
        elif given is not None:
            self._read({key: given}, allowed)

    def _read(self, texts: dict[str, str], allowed: Collection[str]) -> None:
        parsed: dict[str, Formula] = {}
        for field, text in texts.items():
            self.typed[field] = parsed[text] = parsed.get(text) or self.names.parse(text, field, allowed)

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return ()

    @property
    def assets(self) -> int:
        return 0

    @property
    def why_no_dividends(self) -> str:
        return "it has no price to pay them from; put payments in the driver"

    def bsde(self, maturity: float, american: bool, /) -> BSDE:
        raise ScenarioError("model.type", "this needs a diffusion, and a chain has none")

    def driver_without_jumps(self, maturity: float) -> Callable[[float, Array], Array] | None:
        """With each jumps(expr) taken as 0, if there are any."""
        formulas = self._bound("driver", maturity)
        return self._driver_at(formulas, 0.0) if any("jumps" in formula.uses for formula in formulas) else None

    def _driver_at(self, formulas: list[Formula], factor: float) -> "_Driver":
        """With this multiple of the probabilities, if there are any, as the rates in jumps(expr)."""
        table = self.transitions
        if table is None or table.probabilities is None or not factor:
            return _Driver(formulas, TypedRates(None, {}, self.names, np.nan))
        scaled = replace(table, generator=balanced(factor * table.probabilities))
        return _Driver(formulas, TypedRates(scaled, {}, self.names, np.nan))

    def _in_periods(self, problem: ChainProblem, formulas: list[Formula]) -> ChainProblem:
        assert self.transitions and self.transitions.probabilities is not None
        times = _period_ends(self.transitions.period, problem)
        at_rest, gain = self._driver_at(formulas, 0.0), None
        if any("jumps" in formula.uses for formula in formulas):
            gain = _Gain(at_rest, self._driver_at(formulas, 1.0), self._driver_at(formulas, _Gain.FACTOR))
        moves = Moves(times, self.transitions.probabilities, gain)
        return replace(problem, Q=np.zeros_like(moves.probabilities), driver=at_rest, moves=moves)

    def chain(self, maturity: float, early_exercise: bool, dates: Sequence[float] | None) -> ChainProblem:
        each = {key: self._bound(key, maturity) for key in ("driver", "terminal", "lower", "upper")}
        rates, pays = self._rates(maturity), InTime(each["terminal"])
        lasting = [*rates.formulas, *each["driver"], *each["lower"], *each["upper"], *each["terminal"] * early_exercise]
        timed = tuple(dict.fromkeys(formula for formula in lasting if "t" in formula.uses))
        problem = ChainProblem(
            rates if rates.varies else rates(0.0),
            pays(maturity),
            _Driver(each["driver"], rates),
            maturity,
            lower=InTime(each["lower"]) if each["lower"] else None,
            upper=InTime(each["upper"]) if each["upper"] else None,
            obstacle=pays if early_exercise else None,
            dates=None if dates is None else tuple(dates),
            switches=(*switch_times(timed, maturity), *_pole_times(timed, maturity)),
            states=self.states,
            start=self.start,
        )
        problem.require_finite(problem.terminal, "terminal")
        in_periods = self.transitions is not None and self.transitions.in_periods
        return self._in_periods(problem, each["driver"]) if in_periods else problem

    def exact(self, maturity: float) -> Any:
        formulas = self._bound("exact", maturity)
        return _Exact(formulas[self.start]) if formulas else None

    def _bound(self, key: str, maturity: float) -> list[Formula]:
        """For each state, or for none if the key is not set."""
        if self.values.get(key) is None:
            return []
        fields = [key if key in self.typed else f"{key}[{state}]" for state in range(len(self.states))]
        return [self.typed[field].bind(self.names.values(maturity, state)) for state, field in enumerate(fields)]

    def _rates(self, maturity: float) -> TypedRates:
        return TypedRates(self.transitions, self.typed, self.names, maturity)


def _period_ends(period: float, problem: ChainProblem) -> frozenset[float]:
    """One that only rounding parts from the maturity, a date or a switch falls on it: 0.0833333 is a month."""
    maturity = problem.maturity
    if (count := maturity / period) > MOST_PERIODS:
        advice = "at most {:,} can be taken one by one; use a longer period, or the timing continuous"
        raise ScenarioError("period", f"fits {count:,.0f} times into the maturity, and {advice.format(MOST_PERIODS)}")
    times = period * np.arange(1, int(count) + 2)
    for stops, slack in ((problem.switches, 1e-12), ((*(problem.dates or ()), maturity), 1e-6)):
        for stop in stops:
            if 1 <= (nearest := round(stop / period)) <= len(times) and abs(stop / period / nearest - 1) <= slack:
                times[nearest - 1] = stop
    return frozenset(times[times <= maturity].tolist())


def _pole_times(formulas: Sequence[Formula], maturity: float) -> list[float]:
    """Where a denominator, or the base of a power that may be negative, vanishes between the two ends."""
    parts = (
        formula.part(step.args[step.op == "/"])
        for formula in formulas
        for step in formula.program
        if step.op == "/" or (step.op == "^" and not formula.program[step.args[1]].value > 0)
    )
    levels = [part.at for part in dict.fromkeys(parts) if part.uses == {"t"}]
    return [t for t in zeros(levels, np.linspace(0, maturity, 257)) if 0 < t < maturity] if levels else []


@dataclass(frozen=True)
class _Gain:
    """What jumps(expr) adds at a move. All its mass is at that instant, so the driver must be in proportion to it."""

    FACTOR = 1024.0
    at_rest: "_Driver"
    moving: "_Driver"
    faster: "_Driver"

    def __call__(self, t: float, u: Array) -> Array:
        rest = self.at_rest(t, u)
        gain, scaled = self.moving(t, u) - rest, (self.faster(t, u) - rest) / self.FACTOR
        if (np.abs(gain - scaled) > 1e-9 * (np.abs(rest) + np.abs(gain) + np.abs(u).max())).any():
            problem = "with the timing periods jumps(...) acts only at the instant of a move, so it must be a term"
            raise ScenarioError("model.driver", f"{problem} such as k*jumps(...); put any other function inside it")
        return gain


@dataclass(frozen=True)
class _Exact:
    formula: Formula

    def __call__(self, t: Array, x: Array) -> Any:
        return self.formula.at(t) + np.zeros(np.shape(t))


class _Driver:
    def __init__(self, formulas: list[Formula], rates: TypedRates) -> None:
        self._batches = [(formula, _Exits(rates, states)) for states, formula in batches(formulas)]

    def __call__(self, t: float, u: Array) -> Array:
        values = np.empty(len(u))
        for formula, exits in self._batches:
            y = u[exits.own]
            values[exits.own] = formula.at(t, y=y, u=_Around(u, y, exits, t) if formula.uses & _AROUND else None)
        return values


class _Exits:
    """A column for each of the states `own`, with those that it can jump to. A short column is padded at the rate 0."""

    def __init__(self, rates: TypedRates, own: Array) -> None:
        links = rates.links[own]
        targets = np.argsort(~links, axis=1, kind="stable")[:, : links.sum(axis=1).max()]
        self.own, self.targets = own, targets.T.copy()
        self._rates, self._real = rates, np.take_along_axis(links, targets, axis=1).T.copy()
        self._fixed = None if rates.varies else self._at(0.0)

    def rates(self, t: float) -> Array:
        return self._at(t) if self._fixed is None else self._fixed

    def _at(self, t: float) -> Array:
        return self._rates(t)[self.own, self.targets] * self._real


@dataclass(slots=True)
class _Around:
    """What y[Name] and jumps(expr) read."""

    states: Array
    y: Array
    exits: _Exits
    t: float

    def jumps(self, function: Callable[[Array], Any]) -> Any:
        rates = self.exits.rates(self.t)
        terms = rates * function(self.states[self.exits.targets] - self.y)
        total = np.add.reduce(terms)
        # A jump that cannot happen must not spoil the sum by being undefined.
        return total if total @ total < np.inf else terms.sum(axis=0, where=rates > 0)
