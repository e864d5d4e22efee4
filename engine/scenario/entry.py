"""One value of a scenario, with all that its control needs."""

from dataclasses import dataclass
from typing import Any

from engine.parameters import Parameter

Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Declared:
    path: Path
    parameter: Parameter
    value: Any
    group: str
    """Model, Contract, Grid or Integrator."""
    note: str = ""
    """Why it has no effect just now."""
    fallback: Any = None
    """What a value of None amounts to."""
    heading: str = ""
    """The axis, or the part of an equation, that it belongs to."""
    remark: str = ""
    """What its value implies, where that could surprise."""
    latex: str = ""
    """A formula, as it was understood."""
    removable: bool = False
    """Whether setting it to None would take it away and spoil nothing."""
