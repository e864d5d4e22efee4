"""The Chain tab: the Markov chain that the grid makes of the diffusion, and BSDEs on a chain of your own."""

from dashboard.tabs.chain.generator import Generator
from dashboard.tabs.chain.motion import Motion
from dashboard.tabs.chain.options import ChainOptions
from dashboard.tabs.chain.own import OwnChain
from dashboard.views.study import View
from engine.api.studies import varied


class ChainTab(ChainOptions):
    title = "Chain"
    hint = (
        "On a grid the diffusion becomes a chain that jumps between nodes at the rates in Q. "
        "It is a true Markov chain only if no rate is negative."
    )

    def make_views(self) -> dict[str, View]:
        self.param.watch(lambda _: self.session.replace(varied(self.setup, boundary="frozen").scenario), "freeze")
        self.param.watch(lambda _: self.session.edit(("model", "rho"), 0.0), "decorrelate")
        self.param.watch(lambda _: self.session.load("black-scholes-call"), "load_valid")
        return {"generator": Generator(self), "motion": Motion(self), "own": OwnChain(self)}
