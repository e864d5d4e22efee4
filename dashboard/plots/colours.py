"""The page's colours. They are colour-blind-safe, and each reads on both the light and the dark theme."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.palettes import Viridis256, interp_palette
from numpy.typing import ArrayLike

from dashboard.formatting import number

# After Okabe and Ito's palette, with the darkest and lightest moved towards the middle.
BLUE, ORANGE, GREEN, RED = "#2b83d6", "#e69f00", "#009e73", "#e0601a"
PINK, SKY, OLIVE, VIOLET, BROWN, GREY = "#cc79a7", "#56b4e9", "#a3a02a", "#8a6fe0", "#a9714b", "#8791a1"
CYCLE = (BLUE, ORANGE, GREEN, PINK, VIOLET, SKY, RED, OLIVE, BROWN)

SEQUENTIAL = tuple(Viridis256[::3])
DIVERGING = interp_palette(("#2166ac", "#67a9cf", "#c9cdd5", "#ef8a62", "#b2182b"), 85)

_INTEGRATORS = {
    "hochost4": BLUE,
    "etdrk4": VIOLET,
    "etdrk3": SKY,
    "etdrk2": GREEN,
    "norsett-euler": OLIVE,
    "lawson-euler": PINK,
    "euler": ORANGE,
    "rk4": BROWN,
    "dp5": RED,
    "crank-nicolson": GREY,
}


def integrator_colour(name: str) -> str:
    """The same everywhere on the page. An integrator that is not listed gets one from its name."""
    return _INTEGRATORS.get(name) or CYCLE[zlib.crc32(name.encode()) % len(CYCLE)]


def key(label: str, colour: str, style: str = "solid") -> dict[str, str]:
    """An entry of a card's legend, drawn `solid`, `dashed`, `dotted`, as `points` or as an `area`."""
    return {"label": label, "colour": colour, "style": style}


@dataclass(frozen=True)
class ColourScale:
    colours: tuple[str, ...]
    low: float
    high: float

    @classmethod
    def over(
        cls, values: ArrayLike, diverging: bool = False, limits: tuple[float, float] | None = None
    ) -> "ColourScale":
        """Covers the finite values, or the `limits`. A diverging scale is centred on zero."""
        finite = np.asarray(values)[np.isfinite(values)]
        low, high = limits or ((float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0))
        if diverging:
            high = max(abs(low), abs(high)) or 1.0
            return cls(DIVERGING, -high, high)
        if high - low <= 1e-6 * abs(high):  # flat, as far as single precision can tell
            margin = 0.01 * abs(high) or 1.0
            low, high = low - margin, high + margin
        return cls(SEQUENTIAL, low, high)

    def bar(self, label: str) -> dict[str, Any]:
        negligible = 1e-4 * (self.high - self.low)
        ends = {"low": self.low, "high": self.high}
        texts = {name: number(end if abs(end) > negligible else 0, 3) for name, end in ends.items()}
        return {"label": label, "colours": list(self.colours[::7]), **texts}
