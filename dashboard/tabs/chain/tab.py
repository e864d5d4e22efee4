"""The Chain tab: the Markov chain that the grid makes of the diffusion, or the problem's own finite chain."""

from dashboard.tabs.chain.generator import Generator
from dashboard.tabs.chain.motion import Motion
from dashboard.tabs.chain.options import ChainOptions
from dashboard.tabs.chain.states import States
from dashboard.views.study import View
from engine.api.scenarios import Document, Setup
from engine.api.studies import varied


class ChainTab(ChainOptions):
    title = "Chain"
    hint = (
        "A chain jumps between its states at the rates in Q. On a grid a diffusion becomes one, "
        "which is a true Markov chain only if no rate is negative."
    )

    def make_views(self) -> dict[str, View]:
        self.param.watch(lambda _: self.session.replace(self._frozen), "freeze")
        self.param.watch(lambda _: self.session.edit(("model", "rho"), 0.0), "decorrelate")
        self.param.watch(lambda _: self.session.load("black-scholes-call"), "load_valid")
        return {"generator": Generator(self), "motion": Motion(self), "chain": States(self)}

    def _frozen(self) -> Document:
        return varied(self.setup, boundary="frozen").scenario

    def shows_chain(self, setup: Setup) -> bool:
        return setup.is_chain or setup.model.transitions is not None
