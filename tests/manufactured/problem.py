"""A typed problem with its answer, and the same problem in other units."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np


def between(random, low, high):
    """Evenly on a logarithmic scale, and to four digits."""
    return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.4g}")


def around(random, size):
    return round(random.uniform(-size, size), 3)


def pick(random, options):
    return options[random.integers(len(options))]


def total(terms):
    return "(" + (" + ".join(terms) or "0") + ")"


def diagonal(entries):
    return [[entry if i == j else "0" for j in range(len(entries))] for i, entry in enumerate(entries)]


@dataclass
class Problem:
    drift: list
    diffusion: list
    driver: str
    terminal: str
    maturity: float
    at: list
    exact: float
    tolerance: float = 0.0
    model: dict = field(default_factory=dict)
    contract: dict = field(default_factory=dict)
    """Further keys, for other kinds of equation. A problem that has any keeps its units."""

    def scenario(self):
        formulas = {key: getattr(self, key) for key in ("drift", "diffusion", "driver", "terminal")}
        return {
            "model": {"type": "custom", **formulas, **self.model},
            "contract": {"maturity": self.maturity, **self.contract},
            "at": self.at,
            "method": {"tolerance": self.tolerance},
        }

    def in_units(self, lengths, duration, worth):
        """With each coordinate, the time and the values multiplied by these."""
        if self.model or self.contract or "y_" in self.driver or "|z|" in self.driver:
            return self
        units = {"t": duration, "y": worth} | {f"x{i + 1}": length for i, length in enumerate(lengths)}

        def scaled(text, factor):
            def name(match):
                return f"({match[0]}/{units.get(match[0], worth / math.sqrt(duration))})"

            return text if text == "0" else f"{factor}*(" + re.sub(r"\b(t|y|[xz]\d)\b", name, text) + ")"

        return replace(
            self,
            drift=[scaled(text, length / duration) for text, length in zip(self.drift, lengths, strict=True)],
            diffusion=[
                [scaled(text, length / math.sqrt(duration)) for text in row]
                for row, length in zip(self.diffusion, lengths, strict=True)
            ],
            driver=scaled(self.driver, worth / duration),
            terminal=scaled(self.terminal, worth),
            maturity=self.maturity * duration,
            at=[x * length for x, length in zip(self.at, lengths, strict=True)],
            exact=self.exact * worth,
            tolerance=self.tolerance * worth,
        )
