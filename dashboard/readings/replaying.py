"""Sample paths of a solution and its equation run forwards, at a size that can follow a slider."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dashboard.readings.subject import Subject
from engine.api.numerics import Array
from engine.api.replay import Paths, Replay, replay, sample_paths, step_counts
from engine.api.running import Progress

MOST_STEPS = 128


def size_of(subject: Subject) -> tuple[int, int]:
    """How many paths, and how many steps."""
    dimension, jumps = len(subject.at), subject.bsde.jumps is not None
    if dimension > 2 or (dimension == 2 and jumps):
        return 100, 32
    return (120 if jumps else 300), MOST_STEPS


@dataclass(frozen=True, eq=False)
class Simulation:
    subject: Subject
    seed: int
    paths: Paths

    @classmethod
    def of(cls, subject: Subject, seed: int = 0, progress: Progress | None = None) -> "Simulation":
        return cls(subject, seed, sample_paths(subject.solution, subject.at, *size_of(subject), seed, progress))

    @property
    def steps(self) -> int:
        return len(self.paths.even) - 1

    def forwards(self, steps: int, offset: float = 0.0) -> Replay:
        """From Y₀ plus `offset`."""
        return replay(self.paths, self.subject.result.y + offset, min(steps, self.steps))

    def ladder(self, offset: float) -> list[Replay]:
        return [self.forwards(steps, offset) for steps in step_counts(self.paths)]

    @cached_property
    def true_ladder(self) -> list[Replay]:
        return self.ladder(0.0)

    @cached_property
    def cash(self) -> Array | None:
        paths = self.paths
        return self.subject.bsde.f.cash(paths.x, paths.y, paths.gradient) if self.subject.market else None

    @cached_property
    def spread(self) -> float:
        """A round number of about the size by which the paths' ends differ."""
        paid = self.paths.paid[np.isfinite(self.paths.paid)]
        return float(f"{(paid.std() if paid.size else 0) or abs(self.subject.result.y) or 1:.1g}")
