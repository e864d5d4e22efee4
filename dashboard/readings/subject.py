"""A result, with what its pictures need to know of the problem."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import engine
from dashboard.formatting import subscript
from engine.api.equations import BSDE
from engine.api.numerics import Array
from engine.api.scenarios import Setup, build


@dataclass(frozen=True, eq=False)
class Subject:
    result: engine.Result
    setup: Setup | None
    """None for a BSDE that was given as Python functions."""

    @classmethod
    def of(cls, result: engine.Result) -> "Subject":
        return cls(result, build({}, result.scenario) if "model" in result.scenario else None)

    @property
    def solution(self) -> engine.Solution:
        """On a grid. A chain has a solution of another kind, and some methods have none."""
        assert isinstance(self.result.solution, engine.Solution)
        return self.result.solution

    @property
    def on_grid(self) -> bool:
        return isinstance(self.result.solution, engine.Solution)

    @property
    def bsde(self) -> BSDE:
        return self.solution._bsde

    @property
    def at(self) -> Array:
        return self.result.at

    @cached_property
    def labels(self) -> tuple[str, ...]:
        if self.setup is not None:
            return self.setup.labels
        return ("x",) if len(self.at) == 1 else tuple(f"x{subscript(index + 1)}" for index in range(len(self.at)))

    @property
    def assets(self) -> int:
        return self.setup.model.assets if self.setup else 1

    @property
    def strikes(self) -> tuple[float, ...]:
        return self.setup.strikes if self.setup else ()

    @property
    def reference(self) -> Any:
        return self.setup.reference if self.setup else None

    @property
    def market(self) -> bool:
        """Whether Y is a price with a hedge. Other problems are not spoken of in those words."""
        return self.setup is not None and self.setup.market is not None

    @property
    def terminal_name(self) -> str:
        return "payoff" if self.market else "terminal value"
