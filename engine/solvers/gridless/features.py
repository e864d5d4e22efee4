"""The few numbers through which the problem's own functions look at the state."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Array
from engine.solvers.gridless.equation import Equation, dot
from engine.solvers.gridless.rules import Rule, indexing
from engine.solvers.gridless.softening import KINKS, kink_argument, softened
from engine.solvers.gridless.tracing import Traced, ancestry, applied, gradients

MOST_FEATURES = 6
_MOST_CANDIDATES = 24
_SOFTNESS = (0.4, 0.8)  # in standard deviations of the move still to come
_LINEAR = {"add", "subtract", "negative", "index", "sum"}
_REDUCTIONS = {"sum", "prod", "max", "min"}


class _Place(NamedTuple):
    """An earlier value of a program; 0 is x."""

    number: int


Program = tuple[tuple[Rule, tuple[Any, ...]], ...]


@dataclass(frozen=True)
class Outlook:
    """What is expected of the paths from some time on."""

    remaining: float
    """The share of the horizon still to come."""
    slope: Array
    shift: Array
    """Each coordinate is expected to end at slope × x + shift."""


@dataclass(frozen=True)
class Feature:
    program: Program
    ahead: bool
    """Whether it looks at where the state is expected to end, as a part of the terminal value should."""
    softness: float = _SOFTNESS[0]
    spreads: tuple[Any, ...] = ()
    """For each kink in the program, the standard deviation of its argument at maturity."""

    def __call__(self, x: Any, remaining: float) -> Any:
        spreads, share = iter(self.spreads), math.sqrt(remaining)
        return self._run(x, lambda rule, operands: softened(rule, operands, share * next(spreads), self.softness))

    def measured(self, ends: Array) -> "Feature":
        spreads = []

        def note(rule: Rule, operands: list[Any]) -> Any:
            spreads.append(_spread(kink_argument(rule, operands)))
            return applied(rule, *operands)

        self._run(ends, note)
        return replace(self, spreads=tuple(spreads))

    def _run(self, x: Any, at_kink: Callable[[Rule, list[Any]], Any]) -> Any:
        values = [x]
        for rule, given in self.program:
            operands = [values[each.number] if isinstance(each, _Place) else each for each in given]
            values.append(at_kink(rule, operands) if rule.name in KINKS else applied(rule, *operands))
        return values[-1]


def _spread(samples: Array) -> Array:
    """Standard deviations. Those that differ by no more than chance are made equal, to keep a symmetry whole."""
    spreads = np.std(samples, axis=0)
    if spreads.size < 2 or not (scatter := spreads.var()):
        return spreads
    chance = np.mean(np.square(samples - samples.mean(axis=0)).var(axis=0)) / (4 * len(samples) * np.mean(spreads**2))
    return spreads.mean() + max(1 - 2 * chance / scatter, 0) * (spreads - spreads.mean())


def traced_features(features: tuple[Feature, ...], outlook: Outlook, x: Array) -> tuple[Traced, list[Traced]]:
    """The traced state, and each feature of it."""
    state = Traced(x)
    ahead = state
    if any(feature.ahead for feature in features):
        ahead = ahead * outlook.slope if (outlook.slope != 1).any() else ahead
        ahead = ahead + outlook.shift if outlook.shift.any() else ahead
    return state, [feature(ahead if feature.ahead else state, outlook.remaining) for feature in features]


def chosen_features(equation: Equation, midway: Array, ends: Array, outlook: Outlook) -> tuple[Feature, ...]:
    """Each is kept if its gradient points where those before it do not: a function of them would add nothing."""
    from_terminal, whole = _terminal_programs(equation)
    inner = [Feature(program, ahead=True) for program in from_terminal]
    candidates = [
        *inner,
        *(Feature(program, ahead=True) for program in whole),
        *(replace(feature, softness=_SOFTNESS[1]) for feature in inner),
        *(Feature(program, ahead=False) for program in [*_driver_programs(equation), *from_terminal]),
    ]
    scales, kept, directions = ends.std(axis=0), list[Feature](), list[Array]()
    for number, candidate in enumerate(candidates):
        if len(kept) >= MOST_FEATURES - (number < len(inner)):  # the last place is for the terminal value whole
            continue
        with suppress(ValueError, TypeError, IndexError):  # a part recorded on one path may not fit many
            feature = candidate.measured(ends)
            state, (value,) = traced_features((feature,), outlook, midway)
            (gradient,) = gradients([(value, np.ones(len(midway)))], [state])
            if gradient is None or value.shape != (len(midway),) or not np.isfinite(value.value).all():
                continue
            fresh = gradient = gradient * scales
            for direction in directions:
                fresh = fresh - direction * dot(direction, fresh)[:, None]
            if np.square(fresh).sum() > 2e-4 * np.square(gradient).sum():
                kept.append(feature)
                directions.append(fresh / (np.linalg.norm(fresh, axis=1, keepdims=True) + 1e-300))
    return tuple(kept)


def _terminal_programs(equation: Equation) -> tuple[list[Program], list[Program]]:
    """Its parts, and itself."""
    terminal, state = equation.terminal, Traced(equation.dynamics.at[None])
    if terminal.traceable:
        with suppress(TypeError, ValueError, IndexError):
            result = terminal.function(state)
            if not isinstance(result, Traced):
                return [], []
            return _parts(result, state), [_program(result.reshape(-1), state)]
    opaque = Rule("opaque", lambda x: terminal.value((), [x]), lambda g, i, out, x: g[:, None] * equation.payoff(x)[1])
    return [], [((opaque, (_Place(0),)),)]


def _driver_programs(equation: Equation) -> list[Program]:
    dynamics, t = equation.dynamics, equation.bsde.maturity / 2
    state, y, z = Traced(dynamics.at[None]), Traced(np.ones(1)), Traced(np.ones((1, dynamics.motions.count)))
    try:
        result = equation.driver_function(t, state, dynamics.loading(t, state.value), y, z)
    except Exception:  # the driver may refuse a traced array in any way it likes
        return []
    return _parts(result, state) if isinstance(result, Traced) else []


def _parts(result: Traced, state: Traced) -> list[Program]:
    """The numbers, made from x alone, that enter a kink, then those that enter a curve, then the other reductions."""
    of_state, ranked = {state.serial}, list[tuple[int, Traced]]()
    for node in ancestry([result]):
        if node.rule is None:
            continue
        traced = [operand for operand in node.operands if isinstance(operand, Traced)]
        own = [operand for operand in traced if operand.serial in of_state]
        if len(own) == len(traced):
            of_state.add(node.serial)
            if node.rule.name in _REDUCTIONS:
                ranked.append((2, node))
        scaling = node.rule.name == "multiply" or (node.rule.name == "divide" and node.operands[0] is traced[0])
        if node.rule.name not in _LINEAR and not (scaling and len(traced) == 1):
            ranked += [(int(node.rule.name not in KINKS or node.rule.name in _REDUCTIONS), each) for each in own]
    ranked.sort(key=lambda pair: pair[0])
    numbers = [
        number for node in {node.serial: node for _, node in ranked}.values() for number in _numbers(node, state)
    ]
    return [_program(number, state) for number in numbers[:_MOST_CANDIDATES]]


def _numbers(node: Traced, state: Traced) -> Iterator[Traced]:
    """A number itself, or the entries of a short vector, such as a few projections of x."""
    if node.shape == (1,):
        yield node
    elif node.ndim == 2 and len(node) == 1 and node.size < min(state.size, MOST_FEATURES):
        yield from (applied(indexing((slice(None), column)), node) for column in range(node.size))


def _program(result: Traced, state: Traced) -> Program:
    nodes = ancestry([result, state])
    places = {node.serial: _Place(number) for number, node in enumerate(nodes)}
    return tuple(
        (node.rule, tuple(places[each.serial] if isinstance(each, Traced) else each for each in node.operands))
        for node in nodes
        if node.rule is not None
    )
