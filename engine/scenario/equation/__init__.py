"""A scenario's equation in LaTeX: the forward SDE, the BSDE and the equivalent PDE."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from engine.errors import ScenarioError
from engine.scenario.equation.backward import backward, data, meanings
from engine.scenario.equation.forward import forward, motions
from engine.scenario.equation.notation import Notation
from engine.scenario.equation.pde import pde
from engine.scenario.setup import Setup, build


@dataclass(frozen=True)
class Equation:
    blocks: dict[str, list[str]]
    """Lines of LaTeX under each title."""
    brief: list[str]
    """The few lines that tell this problem from others."""

    @property
    def latex(self) -> str:
        """To paste into a document that uses amsmath."""
        bodies = {title: " \\\\\n".join(f"  {line}" for line in lines) for title, lines in self.blocks.items()}
        return "".join(f"% {title}\n\\begin{{gather*}}\n{body}\n\\end{{gather*}}\n" for title, body in bodies.items())


def equation_of(scenario: Mapping[str, Any] | str | Setup) -> Equation:
    setup = scenario if isinstance(scenario, Setup) else build(scenario)
    try:
        notation = Notation(setup)
    except ScenarioError:  # too many coordinates to write out, or code that cannot be traced
        return _outline(setup)
    diffuses = notation.dimension > 0
    blocks = {
        "Forward equation" if diffuses else "Chain": forward(notation),
        "Backward equation": backward(notation),
        "Equivalent PDE" if diffuses else "Equivalent ODEs": pde(notation),
        "Where": meanings(notation),
    }
    return Equation(blocks, [*motions(notation)[:2], *data(notation, brief=True)])


def _outline(setup: Setup) -> Equation:
    dynamics = list(setup.model.equations) or [r"dX = b(X)\,dt + \sigma(X)\,dW"]
    driver = r"f = -r\,y + (R - r)\,(y - \pi)^{-} - (\mu + q - r)\,\pi"
    blocks = {
        "Forward equation": dynamics,
        "Backward equation": [r"Y_t = g(X_T) + \int_t^T f\,ds - \int_t^T Z_s \cdot dW_s", driver],
        "Equivalent PDE": [r"\partial_t u + \mathcal{L} u + f = 0, \quad u(T, x) = g(x)"],
        "Where": [
            r"g \text{ is the payoff, } \pi \text{ the money in each asset, and } \mathcal{L} \text{ the generator}"
        ],
    }
    return Equation(blocks, [*dynamics, driver])
