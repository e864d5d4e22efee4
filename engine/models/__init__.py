"""The models, by name."""

from engine.models.base import Model
from engine.models.black_scholes import BlackScholes
from engine.models.chain import Chain
from engine.models.custom import Custom
from engine.models.heston import Heston
from engine.models.heston_sabr import HestonSabr
from engine.models.hyphyp import HypHyp
from engine.models.jump_diffusions import Bates, Kou, Merton
from engine.models.multi_black_scholes import MultiBlackScholes
from engine.models.multi_heston_sabr import MultiHestonSabr
from engine.models.sabr import Sabr

MODELS: dict[str, type[Model]] = {
    model.name: model
    for model in (
        BlackScholes,
        Heston,
        HestonSabr,
        HypHyp,
        Sabr,
        Merton,
        Kou,
        Bates,
        MultiBlackScholes,
        MultiHestonSabr,
        Custom,
        Chain,
    )
}
