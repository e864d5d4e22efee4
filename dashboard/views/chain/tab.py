"""The Chain tab: the Markov chain that the grid makes of the diffusion, and BSDEs on a chain of your own."""

import param

from dashboard.views.chain.generator import Generator
from dashboard.views.chain.motion import Motion
from dashboard.views.chain.own import PAYMENTS, RATINGS, OwnChain
from dashboard.views.study import StudyTab, View
from engine.studies.grid_chain import GridChain
from engine.studies.variants import at_most, varied

_VIEWS = {"The generator Q": "generator", "Law and paths": "motion", "Your own chain": "own"}
_MOST_NODES = 8000


class ChainTab(StudyTab):
    title = "Chain"
    hint = (
        "On a grid the diffusion becomes a chain that jumps between nodes at the rates in Q. "
        "It is a true Markov chain only if no rate is negative."
    )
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

    def make_views(self) -> dict[str, View]:
        self._chain: tuple[object, GridChain] | None = None
        self.param.watch(lambda _: self.session.replace(varied(self.setup, boundary="frozen").scenario), "freeze")
        self.param.watch(lambda _: self.session.edit(("model", "rho"), 0.0), "decorrelate")
        self.param.watch(lambda _: self.session.load("black-scholes-call"), "load_valid")
        return {"generator": Generator(self), "motion": Motion(self), "own": OwnChain(self)}

    @property
    def chain(self) -> GridChain:
        """On the sidebar's grid, or on a coarser copy of one too large to draw."""
        if self._chain is None or self._chain[0] is not self.setup:
            self._chain = self.setup, GridChain(at_most(self.setup, _MOST_NODES))
        return self._chain[1]
