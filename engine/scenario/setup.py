"""A scenario made ready to solve: its model, its BSDE and its grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from engine.arrays import Array
from engine.chain.problem import ChainProblem
from engine.coordinates import Chart, basket_chart
from engine.errors import ScenarioError
from engine.grids.axes import Axis, Snapped, checked_nodes, ends, nodes_of, require_node_limit
from engine.grids.combination import Levels, combination, shape_of, size_of
from engine.models.base import Claim, Market, Model
from engine.models.chain import Chain
from engine.models.payoffs import Payoff, Underlying
from engine.problem import BSDE, Barrier
from engine.scenario import keys
from engine.scenario.axes import axis_of
from engine.scenario.default_axes import default_axes
from engine.scenario.following import follow
from engine.scenario.references import Reference, find_reference
from engine.scenario.schema import Document, read_document
from engine.scenario.section import inside
from engine.solvers.auto.planning.task import Task
from engine.solvers.solution import outside_message, within

_MOST_CHECKED = 5_000


@dataclass(frozen=True, eq=False)
class Setup:
    scenario: Document
    model: Model

    @property
    def method(self) -> dict[str, Any]:
        return self.scenario["method"]

    @property
    def at(self) -> Array:
        return np.array(self.scenario.get("at", ()))

    @property
    def is_chain(self) -> bool:
        """Whether the model is a chain alone. It then has `chain`, and no `bsde`, `task` or grid."""
        return not self.model.coordinates

    @cached_property
    def chain(self) -> ChainProblem:
        contract = self.scenario["contract"]
        with inside("model"):
            return cast(Chain, self.model).chain(
                contract["maturity"], contract["exercise"] != "european", contract["dates"]
            )

    @property
    def labels(self) -> tuple[str, ...]:
        """The names of the model's coordinates."""
        return tuple(coordinate.label for coordinate in self.model.coordinates)

    @property
    def grid_labels(self) -> tuple[str, ...]:
        """The names of a hand-set grid's axes."""
        if self.chart is None:
            return self.labels
        assets = self.model.assets
        return "basket", *(f"difference {index}" for index in range(1, assets)), *self.labels[assets:]

    @cached_property
    def market(self) -> Market | None:
        if (values := self.scenario.get("market")) is None:
            return None
        borrow_rate = values["rate"] if values["borrow_rate"] is None else values["borrow_rate"]
        dividend = np.broadcast_to(values["dividend"], self.model.assets)
        return Market(values["rate"], borrow_rate, dividend, values["traded"] == "all")

    @cached_property
    def underlying(self) -> Underlying:
        contract, assets = self.scenario["contract"], self.model.assets
        on = contract.get("on", "basket")
        return Underlying(tuple(contract.get("weights") or [1 / assets if on == "basket" else 1.0] * assets), on)

    @cached_property
    def payoff(self) -> Payoff | None:
        """None for a custom model."""
        contract = self.scenario["contract"]
        if "payoff" not in contract:
            return None
        if contract["payoff"] == "calls":
            return Payoff("call", tuple(contract["strikes"]), tuple(contract["amounts"]), self.underlying)
        return Payoff(contract["payoff"], (contract["strike"],), (1.0,), self.underlying)

    @property
    def strikes(self) -> tuple[float, ...]:
        return self.payoff.strikes if self.payoff else ()

    @cached_property
    def bsde(self) -> BSDE:
        contract = self.scenario["contract"]
        claim = Claim(contract["maturity"], contract["exercise"] != "european", self.market, self.payoff)
        return replace(
            self.model.bsde_for(claim),
            barrier=contract["barrier"] and Barrier(**contract["barrier"], underlying=self.underlying),
            dates=contract["dates"],
            dividends=tuple(sorted((t, cash) for t, cash in contract["dividends"] or () if t <= claim.maturity)),
        )

    def cash(self, x: Array, y: Array, delta: Array) -> Array | None:
        """The hedge's cash, negative where it borrows. None for a custom model."""
        return self.bsde.f.cash(x, y, delta)

    @cached_property
    def reference(self) -> Reference | None:
        """The solution in closed form, where there is one."""
        if self.market is None or self.payoff is None:
            exact = self.model.exact(self.scenario["contract"]["maturity"])
            return None if exact is None else Reference("Exact solution", True, exact)
        return find_reference(self.model, self.market, self.payoff, self.bsde)

    @cached_property
    def task(self) -> Task:
        return Task(self.bsde, self.at, self.model, self.payoff, self.underlying)

    @cached_property
    def chart(self) -> Chart | None:
        """The change to a hand-set grid's coordinates, if they are not the model's own."""
        if self.method.get("coordinates") != "basket":
            return None
        return basket_chart(np.array(self.underlying.weights), len(self.labels))

    @cached_property
    def axis_maps(self) -> tuple[Axis, ...]:
        """A hand-set grid's axes, with a node moved onto the barrier."""
        axes = [axis_of(spec) for spec in self.method["axes"]]
        for index, level in self._barrier_places():
            axes[index] = Snapped(axes[index], level)
        return tuple(axes)

    @cached_property
    def components(self) -> dict[Levels, int]:
        """A sparse grid's components, each with its coefficient."""
        with inside("method"):
            return combination(len(self.labels), self.method["level"], self.method["min_levels"])

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """How many nodes a hand-set grid has along each axis; for a sparse grid, the most."""
        if self.method["type"] == "sparse":
            return shape_of(tuple(map(max, zip(*self.components, strict=True))))
        return tuple(axis.size for axis in self.axis_maps)

    @cached_property
    def axes(self) -> tuple[Array, ...]:
        """Those nodes."""
        return checked_nodes(list(map(nodes_of, self.axis_maps, self.shape)), "method.axes")

    @property
    def points(self) -> int:
        """The nodes of a hand-set grid."""
        if self.method["type"] == "sparse":
            return sum(map(size_of, self.components))
        return math.prod(axis.size for axis in self.axis_maps)

    def _barrier_places(self) -> list[tuple[int, float]]:
        """The axes that the barrier cuts squarely, and where."""
        barrier, underlying = self.bsde.barrier, self.underlying
        if barrier is None:
            return []
        if self.chart is not None:
            return [(0, level) for level in barrier.levels]
        held = [(asset, weight) for asset, weight in enumerate(underlying.weights) if weight]
        if underlying.on == "basket" and len(held) > 1:
            raise ScenarioError(
                "method.coordinates", "must be basket, so that the barrier on the basket lies across one axis"
            )
        return [(asset, level / weight) for asset, weight in held for level in barrier.levels]

    def check_grid(self) -> None:
        if self.method["type"] == "grid":
            require_node_limit(self.points, "method.axes")
        for index, level in self._barrier_places():
            low, high = ends(self.axis_maps[index])
            if not low <= level <= high:
                raise ScenarioError(
                    "contract.barrier.level",
                    f"must lie on method.axes[{index}], from {low:g} to {high:g}, not at {level:g}",
                )
        barrier = self.bsde.barrier
        ended = barrier is not None and not barrier.knocks_in and barrier.hit(self.at)
        on_grid = self.at if self.chart is None else self.chart.to_grid(0.0, self.at)
        # Placing many nodes is the solve's work, and so is finding that some coincide.
        axes = self.axes if max(self.shape) <= _MOST_CHECKED else tuple(nodes_of(axis, 2) for axis in self.axis_maps)
        if not within(axes, on_grid) and not ended:
            raise ScenarioError("at", outside_message(axes, self.at, on_grid) + "; move it, or widen method.axes")
        for index, (coordinate, nodes) in enumerate(zip(self.model.coordinates, axes, strict=True)):
            rotated = self.chart is not None and index < self.model.assets
            if coordinate.positive and nodes[0] < 0 and not rotated:
                raise ScenarioError(
                    f"method.axes[{index}].left", f"must be at least 0, as {coordinate.label} is, not {nodes[0]:g}"
                )


def build(scenario: Mapping[str, Any] | str, base: Document | None = None) -> Setup:
    """Checks a scenario, or a preset's name, and makes it ready to solve. See `read_document` for `base`."""
    document, model = read_document(scenario, base)
    setup = Setup(document, model)
    if model.names and not setup.is_chain:
        _check_statement(setup)
    if setup.method["type"] in keys.ON_A_GRID:
        if setup.method.get("follow"):
            follow(setup.method, setup.task, setup.chart)
        if setup.method["axes"] is None:
            setup.method["axes"] = default_axes(setup.task, setup.chart)
        setup.check_grid()
    return setup


def _check_statement(setup: Setup) -> None:
    """Some faults of a typed model show only once its parameters have values and it meets the contract."""
    try:
        _ = setup.bsde
    except ScenarioError as error:
        with inside("contract" if error.field in setup.scenario["contract"] else "model"):
            raise


def resolve(scenario: Mapping[str, Any] | str) -> Document:
    """The scenario checked and complete, as plain JSON that names no preset. A None follows from other keys."""
    return build(scenario).scenario
