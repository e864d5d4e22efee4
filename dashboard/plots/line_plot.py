"""Where the first release kept `LinePlot`. It is a card, and so lives among the components."""

from dashboard.components.plot import LinePlot

__all__ = ["LinePlot"]
