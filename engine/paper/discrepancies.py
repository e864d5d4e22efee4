"""Where the paper's text, its tables and the exact answer part ways, each with a computation of both sides."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.linalg import expm

from engine.chain.generator import GridSystem
from engine.grids.tensor import Grid
from engine.integrators.base import PhiSettings
from engine.integrators.methods.etdrk2 import ETDRK2
from engine.models.closed_forms import hagan
from engine.paper import measures
from engine.problem import BSDE
from engine.progress import Progress
from engine.scenario import build, estimated_seconds
from engine.solvers.full import solve
from engine.solvers.marching import march
from engine.solvers.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Version:
    setting: str
    _compute: Callable[[Progress | None], float] = field(repr=False)
    scenario: dict[str, Any] | None = None
    """None where no scenario can express it."""

    @property
    def estimated_seconds(self) -> float:
        return 0.1 if self.scenario is None else estimated_seconds(self.scenario)

    def compute(self, progress: Progress | None = None) -> float:
        return float(self._compute(progress))


@dataclass(frozen=True, eq=False)
class Discrepancy:
    title: str
    explanation: str
    quantity: str
    """What both versions compute."""
    as_printed: Version
    as_computed: Version
    target: tuple[str, str]
    """Where the figure to compare with comes from, and the figure."""


def _solved(setting: str, preset: str, **changes: Any) -> Version:
    scenario = {"preset": preset, **changes}
    return Version(setting, lambda progress: measures.price(build(scenario), progress, None)[0], scenario)


def _printed_sign(progress: Progress | None) -> float:
    setup = build("two-rate-call")
    driver = setup.bsde.driver
    flipped = replace(setup.bsde, driver=replace(driver, borrow_rate=-driver.borrow_rate))
    return float(solve(flipped, setup.axes, steps=50, progress=progress).y(0, 100))


def _hagan(as_printed: bool) -> float:
    return float(hagan("call", 100, 0.4, 100, 1, 0.05, 0.9, 0.4, 0.3, as_printed=as_printed))


def _total_probability(transposed: bool) -> float:
    setup = build({"preset": "black-scholes-call", "method": {"axes": [{"n0": 50}]}})
    generator = GridSystem(setup.bsde, Grid(setup.axes), "frozen").Q.toarray()
    return float(expm(generator.T if transposed else generator)[:, 50].sum())


def _integral_of_time(second_stage: float) -> float:
    bsde = BSDE(lambda x: 0, lambda x: 1, lambda t, x, y, z: t, lambda x: 0, 1)
    tableau, steps = replace(ETDRK2, c=(0, second_stage)), 10
    grid = Grid((np.linspace(-1, 1, 5),))
    marched = march(bsde, grid, "linear", lambda: tableau.stepper(steps, PhiSettings()), Schedule(1, steps), 2)
    return float(marched.surface.jet(np.zeros(1), np.zeros((1, 1)), 0)[0][0])


_FIFTY = {"steps": 50}

DISCREPANCIES: dict[str, Discrepancy] = {
    "heston-sabr-parameters": Discrepancy(
        "Heston-SABR parameters",
        "The parameters listed for the put do not lead to its table. The ones listed for the basket's first asset "
        "do, with β = 0.7, so the preset has those.",
        "Y₀",
        _solved(
            "η = 4, θ = 0.035, α = 0.15, ρ = −0.75",
            "heston-sabr-put",
            model={"kappa": 4, "theta": 0.035, "xi": 0.15, "rho": -0.75},
            method=_FIFTY,
        ),
        _solved("η = 0.9, θ = 0.02, α = 0.65, ρ = 0.65", "heston-sabr-put", method=_FIFTY),
        ("table 5", "5.6394"),
    ),
    "hyphyp-parameters": Discrepancy(
        "HypHyp borrowing rate and grid",
        "The table is reproduced with a borrowing rate one point higher than the listed one, and with nodes "
        "gathered less tightly at the strikes.",
        "Y₀ with 50 steps",
        _solved(
            "R = 0.06, g = 1",
            "hyphyp-calls",
            market={"borrow_rate": 0.06},
            method={**_FIFTY, "axes": [{"parts": [{"g1": 1}, {"g1": 1}]}, {}]},
        ),
        _solved("R = 0.07, g = 5", "hyphyp-calls", method=_FIFTY),
        ("table 7", "5.8220"),
    ),
    "basket-elasticity": Discrepancy(
        "The basket's second elasticity",
        "The listed β of the second asset would leave it almost without volatility. The table is reproduced when "
        "both assets have the same β.",
        "Y₀ at level 8",
        _solved("β = 0.6 and 0.07", "basket-call", model={"beta": [0.6, 0.07]}),
        _solved("β = 0.6 and 0.6", "basket-call"),
        ("table 12", "7.50013"),
    ),
    "sabr-grid": Discrepancy(
        "The SABR table's grid",
        "The caption and the text above it describe different grids. The table's error of 1.730e-3 against "
        "Hagan's formula belongs to the grid in the text.",
        "Y₀",
        _solved("N₀ = 1000, g = 50", "sabr-call", method={"axes": [{"n0": 1000, "g1": 50}, {}]}),
        _solved("N₀ = 100, g = 5", "sabr-call"),
        ("Hagan's value less table 9's error", "9.72504"),
    ),
    "borrowing-sign": Discrepancy(
        "The sign of the borrowing term",
        "The printed driver subtracts R times the negative part of the cash, and also defines that part as a "
        "negative number. Taken together these make debt earn interest. The tables charge it.",
        "Y₀ of the two-rate call",
        Version("f contains +R·min(cash, 0)", _printed_sign),
        _solved("f contains −R·min(cash, 0)", "two-rate-call", method=_FIFTY),
        ("table 3", "26.3305"),
    ),
    "hagan-formula": Discrepancy(
        "Hagan's formula",
        "The printed formula differs from the original in three places: the term in 2 − 3ρ² lacks its factor α², "
        "the power in z has β² for β, and d₁ and d₂ include the interest rate. The tables' errors are measured "
        "from the original.",
        "The approximate price at the money",
        Version("the printed formula", lambda _: _hagan(as_printed=True)),
        Version("Hagan and others' formula", lambda _: _hagan(as_printed=False)),
        ("the grid's value plus table 9's error", "9.72677"),
    ),
    "transposed-generator": Discrepancy(
        "The chain's conditional expectation",
        "With rows of Q that sum to zero, the law of the chain is carried forward by the transpose of Q. The "
        "schemes derived from this formula are printed correctly, so no table is affected.",
        "The total probability after a year, on 101 Black-Scholes nodes",
        Version("exp(tQ) applied to the starting state", lambda _: _total_probability(transposed=False)),
        Version("exp(tQᵀ) applied to the starting state", lambda _: _total_probability(transposed=True)),
        ("exact", "1.0000"),
    ),
    "second-stage-time": Discrepancy(
        "The time of ETD2RK's second stage",
        "One display evaluates both stages at the later end of the step, which is only first order when the driver "
        "depends on time. The general form beside it has the earlier end. No driver in the tables depends on time.",
        "Y₀ for f = t and g = 0, with 10 steps",
        Version("second stage at the later time", lambda _: _integral_of_time(0)),
        Version("second stage at the earlier time", lambda _: _integral_of_time(1)),
        ("exact", "0.5000"),
    ),
    "frozen-boundary": Discrepancy(
        "The frozen boundary",
        "This call's hedge is always in debt, so its price is known: Black-Scholes at the borrowing rate. Holding "
        "the value fixed at S = 200 lowers the answer by 0.09, however many steps are taken.",
        "Y₀ of the two-rate call",
        _solved("frozen boundary", "two-rate-call", method=_FIFTY),
        _solved("linear boundary", "two-rate-call", method={**_FIFTY, "boundary": "linear"}),
        ("closed form", "26.4208"),
    ),
    "arnoldi-basis": Discrepancy(
        "The fixed Arnoldi basis",
        "The tables' first columns are far from their last mainly because 100 Krylov vectors cannot cover so long a "
        "step. With accurate phi-functions the same integrator has converged at 10 steps.",
        "Y₀ of the two-rate call with 10 steps",
        _solved("100 Arnoldi vectors", "two-rate-call", method={"phi": "arnoldi", "krylov_size": 100}),
        _solved("phi-functions to a tolerance", "two-rate-call"),
        ("table 3 at 200 steps", "26.3305"),
    ),
    "variance-range": Discrepancy(
        "The range of the variance",
        "Many paths of the variance reach an end of the Heston-SABR grid within the year, and are held there. That "
        "raises the put by about 1.5%. Monte Carlo has no such ends, and approaches the lower value as its steps grow.",
        "Y₀ of the Heston-SABR put",
        _solved("v from 0.027 to 0.773, frozen", "heston-sabr-put"),
        _solved(
            "v from 0 to 3, linear",
            "heston-sabr-put",
            method={"boundary": "linear", "axes": [{"n0": 60, "g1": 10}, {"left": 0, "right": 3, "nodes": 121}]},
        ),
        ("table 5, on the narrow range", "5.6394"),
    ),
}
