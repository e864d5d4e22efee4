"""One cell of a published table: its figures, the run behind them, and how the two compare."""

import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Literal

from engine.progress import Progress
from engine.scenario import Setup, build, estimated_seconds

Verdict = Literal["match", "explained", "mismatch"]
Measure = Callable[[Setup, Progress | None, Executor | None], tuple[float, ...]]

_PUBLISHED_REPEATS = 50


@dataclass(frozen=True)
class Figure:
    label: str
    printed: str
    """The published figure, digit for digit."""
    caveat: str = ""
    """Why no other program can be expected to give these digits, if that is so."""

    @property
    def published(self) -> float:
        return float(self.printed)

    @property
    def tolerance(self) -> float:
        """Half a unit in the last printed digit for its rounding, and a tenth for our own. Counts are exact."""
        return 0.0 if self.printed.isdigit() else 0.6 * 10.0 ** int(Decimal(self.printed).as_tuple().exponent)

    def like_printed(self, value: float) -> str:
        """`value` in the published figure's notation, with one more digit."""
        digits, exponential, _ = self.printed.partition("e")
        decimals = len(digits.partition(".")[2])
        return f"{value:.{decimals and decimals + 1}{exponential or 'f'}}"


@dataclass(frozen=True)
class Comparison:
    figure: Figure
    value: float

    @property
    def difference(self) -> float:
        return self.value - self.figure.published

    @property
    def verdict(self) -> Verdict:
        if abs(self.difference) <= self.figure.tolerance:
            return "match"
        return "explained" if self.figure.caveat else "mismatch"

    @property
    def text(self) -> str:
        return self.figure.like_printed(self.value) if abs(self.value) < float("inf") else "blows up"


@dataclass(frozen=True)
class Outcome:
    comparisons: tuple[Comparison, ...]
    seconds: float


@dataclass(frozen=True, eq=False)
class Cell:
    """One run, which gives every one of `figures`."""

    row: str
    column: str
    figures: tuple[Figure, ...]
    published_seconds: float | None
    scenario: dict[str, Any]
    _measure: Measure = field(repr=False)
    published_paths: int | None = None
    """For Monte Carlo, the paper's paths in each repeat; `scenario` has fewer."""

    @property
    def estimated_seconds(self) -> float:
        return 0.0 if self.published_seconds is None else estimated_seconds(self.scenario)

    def at_full_size(self) -> "Cell":
        """The same cell with the paper's numbers of Monte Carlo paths and repeats."""
        if self.published_paths is None:
            return self
        method = {**self.scenario["method"], "paths": self.published_paths, "repeats": _PUBLISHED_REPEATS}
        return replace(self, scenario={**self.scenario, "method": method})

    def recompute(self, progress: Progress | None = None, executor: Executor | None = None) -> Outcome:
        start = time.perf_counter()
        values = self._measure(build(self.scenario), progress, executor)
        comparisons = (Comparison(figure, float(value)) for figure, value in zip(self.figures, values, strict=True))
        return Outcome(tuple(comparisons), time.perf_counter() - start)
