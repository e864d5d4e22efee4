"""What the views of the Chain tab read and set."""

import param

from dashboard.views.study import StudyTab
from engine.api.studies import GridChain, at_most

_VIEWS = {"The generator Q": "generator", "Law and paths": "motion"}
_MOST_NODES = 8000


class ChainOptions(StudyTab):
    options = ("view", "time", "count", "seed")

    view = param.Selector(objects=_VIEWS, label="Show")
    time = param.Number(
        0.5, bounds=(0, 1), step=0.025, label="Time t/T", doc="When the law is shown, as a share of the maturity."
    )
    count = param.Integer(4, bounds=(1, 8), label="Paths", doc="How many sample paths to draw.")
    seed = param.Integer(0, bounds=(0, 2**32), softbounds=(0, 20), label="Seed", doc="The same seed, the same paths.")
    freeze = param.Event(label="Freeze the boundary", doc="A frozen edge has no rates across it, so none is negative.")
    decorrelate = param.Event(label="Set ρ to 0", doc="With no correlation there are no diagonal jumps.")
    load_valid = param.Event(label="Load the Black-Scholes call", doc="Its chain is valid.")

    _chain: tuple[object, GridChain] | None = None

    @property
    def chain(self) -> GridChain:
        """On the sidebar's grid, or on a coarser copy of one too large to draw."""
        if self._chain is None or self._chain[0] is not self.setup:
            self._chain = self.setup, GridChain(at_most(self.setup, _MOST_NODES))
        return self._chain[1]
