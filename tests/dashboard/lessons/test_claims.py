"""Every step of the built-in lessons is run, and every number in its text is checked against a computed one."""

import html
import math
import re
from functools import cache, cached_property

import numpy as np
import pytest

from dashboard.lessons.library import read_library
from dashboard.readings.combining import summing_order
from dashboard.readings.replaying import Simulation
from dashboard.solving import solve
from engine.scenario import build
from engine.studies.grid_chain import GridChain
from engine.studies.stability import predicted_steps, solve_regardless
from engine.studies.variants import with_nodes
from tests.dashboard.lessons.chain_claims import CHAIN_CLAIMS
from tests.dashboard.lessons.course_claims import COURSE_CLAIMS

LESSONS = read_library().lessons
_NUMBER = re.compile(r"(?<![\w.])−?[0-9]+(?:,[0-9]{3})*(?:\.[0-9]+)?%?")


class Live:
    """What the page holds at one scene of a lesson."""

    def __init__(self, scene, scenario=None):
        self._scene, self.options = scene, scene.options
        self.setup = build(scenario or scene.scenario)
        self.model, self.market, self.contract, self.method = (
            self.setup.scenario.get(key) for key in ("model", "market", "contract", "method")
        )

    def but(self, **changes):
        return Live(self._scene, build(changes, self.setup.scenario).scenario)

    @property
    def result(self):
        return solve(self.setup).result

    @property
    def y(self):
        return self.result.y

    @property
    def exact(self):
        return float(self.setup.reference(0, self.setup.at))

    @property
    def error(self):
        return abs(self.y - self.exact)

    @property
    def gaps(self):
        return np.diff(self.setup.axes[0])

    @property
    def spread(self):
        return self.method["axes"][0]["g1"]

    @property
    def full_nodes(self):
        return math.prod(map(len, self.setup.axes))

    @cached_property
    def chain(self):
        """The Stability tab has a number of nodes of its own."""
        return GridChain(with_nodes(self.setup, self.options["nodes"]) if "nodes" in self.options else self.setup)

    @property
    def rates(self):
        return -self.chain.Q.diagonal()

    @property
    def limit(self):
        return predicted_steps(self.chain, self.options["explicit"])

    @property
    def stable(self):
        return solve_regardless(self.chain, self.options["explicit"], self.options["steps"]).stable


def _forwards(live):
    return _simulation(solve(live.setup)).forwards(live.options["steps"], live.options.get("offset", 0))


@cache
def _simulation(solved):
    return Simulation.of(solved.subject)


def _cash(live):
    x = np.linspace(85, 120, 36)[:, None]
    return live.setup.cash(x, live.result.solution.y(0, x), live.result.solution.delta(0, x))


def _one_rate(live, rate):
    return live.but(market={"rate": rate, "borrow_rate": rate})


def _first_grid(live):
    first = summing_order(live.setup)[0]
    return next(one.solution for one in live.result.solution.components if one.levels == first)


def _full(live):
    return live.but(method={"type": "grid", "axes": [{"n0": 32}, {"nodes": 65}]})


def _about(value, expected, within=0.2):
    return abs(value / expected - 1) < within


def _sigma(live):
    return live.model["sigma"]


# For each step: its numbers in the order written, and whether the choice marked right is so. `a` is the scene before
# the answer is revealed, and `b` the scene after.
CLAIMS = {
    ("bsde", 1): lambda a, b: ([a.contract["strike"], b.y], b.y > a.result.solution.y(1, 100)),
    ("bsde", 2): lambda a, b: (
        [_sigma(a), a.result.delta[0], a.result.z[0], _sigma(b), b.result.delta[0], b.result.z[0]],
        _about(b.result.z[0] / a.result.z[0], 1.5, 0.01),
    ),
    ("bsde", 3): lambda a, b: (
        [a.market["borrow_rate"], a.y, b.market["borrow_rate"], b.y],
        abs(b.y - _one_rate(b, 0.3).exact) < 1e-4 and (_cash(b) < 0).all(),
    ),
    ("bsde", 4): lambda a, b: (
        [
            *a.contract["strikes"],
            a.market["rate"],
            a.y,
            0.06,
            _one_rate(a, 0.06).y,
            b.market["rate"],
            b.market["borrow_rate"],
            b.y,
        ],
        b.y > max(a.y, _one_rate(a, 0.06).y) and _cash(b)[0] < 0 < _cash(b)[-1],
    ),
    ("bsde", 5): lambda a, b: (
        [a.options["steps"], _forwards(a).miss, b.options["steps"], _forwards(b).miss],
        3.5 < _forwards(a).miss / _forwards(b).miss < 5,
    ),
    ("bsde", 6): lambda a, b: (
        [a.y, -b.options["offset"], -np.nanmean(_forwards(b).misses)],
        np.nanmax(_forwards(b).misses) < 0,
    ),
    ("chain", 1): lambda a, b: (
        [a.gaps[0], a.rates[a.chain.start], b.rates[b.chain.start]],
        _about(b.gaps[0], a.gaps[0] / 2, 1e-9),
    ),
    ("chain", 2): lambda a, b: ([a.setup.points, a.error, b.setup.points, b.error], _about(a.error / b.error, 4)),
    ("chain", 3): lambda a, b: (
        [_sigma(a), _sigma(b), len(b.chain.faults["drift"]), b.gaps[0] * b.model["mu"] / _sigma(b) ** 2, b.error],
        not a.chain.faults and b.setup.axes[0][b.chain.faults["drift"]].max() < 94,
    ),
    ("chain", 4): lambda a, b: (
        [a.y, a.model["mu"], b.model["mu"], b.y],
        abs(a.y - b.y) < 1e-3 and not (a.chain.faults or b.chain.faults),
    ),
    ("nodes", 1): lambda a, b: (
        [a.setup.points, a.error, b.spread, b.error],
        _about(a.error / b.error, 4) and _about(a.but(method={"axes": [{"nodes": 81}]}).error, b.error),
    ),
    ("nodes", 2): lambda a, b: (
        [a.gaps.min(), a.gaps.max(), b.spread, b.error, _sigma(b) * b.setup.at[0]],
        b.error > 2 * a.error,
    ),
    ("nodes", 3): lambda a, b: (
        [a.spread, a.gaps.min(), a.rates.max(), b.gaps.min(), *[b.rates.max() / a.rates.max()] * 2],
        b.spread == a.spread / 10 and b.error > a.error,
    ),
    ("nodes", 4): lambda a, b: (
        [a.setup.points, a.setup.axes[0][-1], a.y, a.exact, b.y, 300, b.but(method={"axes": [{"right": 300}]}).y],
        _about(b.error, a.error, 0.01) and b.but(method={"boundary": "linear"}).error < 1e-3,
    ),
    ("stiffness", 1): lambda a, b: (
        [a.chain.grid.size, a.options["steps"], b.options["steps"]],
        a.stable and not b.stable,
    ),
    ("stiffness", 2): lambda a, b: (
        [a.chain.spectrum.extreme.real, a.limit, b.chain.spectrum.extreme.real, b.limit],
        _about(b.limit / a.limit, 4),
    ),
    ("stiffness", 3): lambda a, b: ([a.limit, b.limit], b.limit > a.limit / 2 and a.stable and b.stable),
    ("stiffness", 4): lambda a, b: (
        [a.setup.points, predicted_steps(GridChain(a.setup), "dp5"), b.options["steps"], b.y],
        f"{b.exact:.3f}" == f"{b.y:.3f}" and b.but(method={"steps": 1}).result.stable,
    ),
    ("exponential", 1): lambda a, b: ([a.method["steps"], a.y, b.y], b.method["steps"] == 1 and abs(a.y - b.y) < 1e-6),
    ("exponential", 2): lambda a, b: ([a.method["steps"], a.error, b.error], _about(a.error / b.error, 2, 0.05)),
    ("exponential", 3): lambda a, b: ([a.method["steps"], a.error, b.y], b.error < min(a.error / 100, 5e-5)),
    ("exponential", 4): lambda a, b: (
        [a.setup.points, b.method["krylov_size"], b.y],
        b.result.stable and 0.1 < b.error < 1,
    ),
    ("dimension", 1): lambda a, b: (
        [len(a.setup.axes[0]), a.full_nodes, a.full_nodes**2, 8 * a.full_nodes**3 / 1e9],
        a.full_nodes**2 > 1e7,
    ),
    ("dimension", 2): lambda a, b: (
        [len(_first_grid(a).axes[0]), _first_grid(a).y(0, a.setup.at), _full(a).y, len(a.setup.components), b.y],
        b.error < 1.5 * _full(b).error,
    ),
    ("dimension", 3): lambda a, b: (
        [a.setup.points, b.setup.points, b.full_nodes],
        _about(b.setup.points / a.setup.points, 5) and _about(b.full_nodes / a.full_nodes, 16),
    ),
    ("dimension", 4): lambda a, b: (
        [
            a.method["level"],
            len(a.setup.components),
            a.y,
            b.method["level"],
            b.full_nodes,
            len(b.setup.components),
            b.setup.points,
            b.y,
        ],
        _about(b.full_nodes / b.setup.points, 30),
    ),
    ("dimension", 5): lambda a, b: (
        [2**1 + 1, len(a.setup.at), a.y],
        a.but(model={"dimension": 1}, method={"tolerance": 0.02}).result.points < a.result.points,
    ),
}
CLAIMS |= COURSE_CLAIMS | CHAIN_CLAIMS


def numbers_in(step):
    """Formulas state no results, and are left out."""
    text = " ".join([step.title, step.text, step.question, *(choice.html for choice in step.choices), step.answer])
    return _NUMBER.findall(html.unescape(re.sub(r'<span class="tex[^>]*>[^<]*|<[^>]*>', " ", text)))


def test_the_lessons_are_read_and_each_step_has_its_claims():
    assert read_library().problems == []
    steps = [(name, place) for name, lesson in LESSONS.items() for place in range(1, len(lesson.steps) + 1)]
    assert sorted(steps) == sorted(CLAIMS)


@pytest.mark.parametrize(("name", "place"), CLAIMS)
def test_what_a_step_states_is_so(name, place):
    step = LESSONS[name].steps[place - 1]
    values, prediction_holds = CLAIMS[name, place](Live(step.before), Live(step.after))
    stated = numbers_in(step)
    assert len(stated) == len(values), stated
    for text, value in zip(stated, values, strict=True):
        digits = text.rstrip("%").replace(",", "").replace("−", "-")
        computed = float(value) * (100 if text.endswith("%") else 1)
        assert f"{computed:.{len(digits.partition('.')[2])}f}" == digits, f"the text says {text}, not {computed}"
    assert prediction_holds
    assert [choice.right for choice in step.choices].count(True) == 1
