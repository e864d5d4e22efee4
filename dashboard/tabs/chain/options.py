"""What the views of the Chain tab read and set."""

import param

from dashboard.views.study import StudyTab
from engine.api.studies import GridChain, at_most

_VIEWS = {"The generator Q": "generator", "Law and paths": "motion", "Your own chain": "own"}
_MOST_NODES = 8000
# Invented rates of a plausible size, not any agency's data.
RATINGS = """\
           AA      A    BBB     BB  Default
AA      -0.09   0.08   0.01      0        0
A        0.03  -0.11   0.07   0.01        0
BBB         0   0.05  -0.13   0.07     0.01
BB          0   0.01   0.07  -0.14     0.06
Default     0      0      0      0        0"""
PAYMENTS = "100 100 100 100 40"


class ChainOptions(StudyTab):
    options = ("view", "time", "count", "seed", "matrix", "payments", "start", "rate", "stress", "maturity")

    view = param.Selector(objects=_VIEWS, label="Show")
    time = param.Number(
        0.5, bounds=(0, 1), step=0.025, label="Time t/T", doc="When the law is shown, as a share of the maturity."
    )
    count = param.Integer(4, bounds=(1, 8), label="Paths", doc="How many sample paths to draw.")
    seed = param.Integer(0, bounds=(0, 2**32), softbounds=(0, 20), label="Seed", doc="The same seed, the same paths.")
    freeze = param.Event(label="Freeze the boundary", doc="A frozen edge has no rates across it, so none is negative.")
    decorrelate = param.Event(label="Set ρ to 0", doc="With no correlation there are no diagonal jumps.")
    load_valid = param.Event(label="Load the Black-Scholes call", doc="Its chain is valid.")

    matrix = param.String(RATINGS, label="Rates per year, from row to column", doc="Type or paste Q. Rows sum to 0.")
    payments = param.String(PAYMENTS, label="Paid at maturity in each state", doc="One number for each row of Q.")
    start = param.Selector(objects=[2], check_on_set=False, label="Start state", doc="Where the paths begin.")
    rate = param.Number(0.03, bounds=(-1, 1), softbounds=(0, 0.2), label="Interest r", doc="Per year.")
    stress = param.Number(
        2.0, bounds=(0, 100), softbounds=(1, 5), label="Stress k", doc="Jumps that lose value are k times as likely."
    )
    maturity = param.Number(10.0, bounds=(0.01, 100), softbounds=(1, 30), label="Maturity", doc="In years.")

    _chain: tuple[object, GridChain] | None = None

    @property
    def chain(self) -> GridChain:
        """On the sidebar's grid, or on a coarser copy of one too large to draw."""
        if self._chain is None or self._chain[0] is not self.setup:
            self._chain = self.setup, GridChain(at_most(self.setup, _MOST_NODES))
        return self._chain[1]
