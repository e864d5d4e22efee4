"""The keys of a scenario outside its model: each declared once, with its range, unit and help."""

from dataclasses import replace

from engine.grids.axes import TavellaRandall, Uniform
from engine.grids.combination import LEVEL, MIN_LEVELS
from engine.grids.differences import BOUNDARY
from engine.integrators import stepping
from engine.models import MODELS
from engine.models.several import MOST_ASSETS
from engine.parameters import Parameter, choice
from engine.solvers.monte_carlo import estimate as lsmc

VERSION = 1

MODEL_TYPE = replace(choice("type", "Model", "How the state moves.", list(MODELS)), required=True)

RATE = Parameter(
    "rate",
    "Lending rate r",
    "Earned on spare cash, continuously compounded.",
    0.03,
    low=-10,
    high=10,
    slider=(-0.05, 0.2),
    unit="per year",
    required=True,
)
BORROW_RATE = Parameter(
    "borrow_rate",
    "Borrowing rate R",
    "Paid on debt; r unless set. Above r it makes the price nonlinear.",
    low=-10,
    high=10,
    slider=(0, 0.5),
    unit="per year",
)
DIVIDEND = Parameter(
    "dividend",
    "Dividend yield",
    "Paid by the asset, continuously.",
    0.0,
    rank=1,
    or_single=True,
    longest=MOST_ASSETS,
    low=-10,
    high=10,
    slider=(0, 0.2),
    unit="per year",
)
TRADED = choice(
    "traded",
    "Traded",
    "assets: the usual market. all: the hedge holds the volatility factor too, as in the paper.",
    ["assets", "all"],
)

PAYOFF = replace(
    choice("payoff", "Payoff", "What is paid at maturity.", ["call", "put", "digital-call", "digital-put", "calls"]),
    required=True,
)
STRIKE = Parameter(
    "strike", "Strike K", "The price at which the payoff starts or stops.", 100.0, slider=(50, 150), required=True
)
STRIKES = replace(STRIKE, name="strikes", label="Strikes", help="One for each call.", default=[95.0, 105.0], rank=1)
AMOUNTS = Parameter(
    "amounts",
    "Amounts",
    "How many of each call are held; negative for sold ones.",
    [1.0, -2.0],
    rank=1,
    slider=(-3, 3),
    required=True,
)
ON = choice(
    "on", "Paid on", "The weighted sum of the prices, or the least or greatest of them.", ["basket", "min", "max"]
)
WEIGHTS = Parameter(
    "weights",
    "Weights",
    "Of each price in the basket; equal shares unless set.",
    rank=1,
    slider=(-1, 1),
    longest=MOST_ASSETS,
)
EXERCISE = choice(
    "exercise",
    "Exercise",
    "At maturity only, at any time before it, or on given dates as well.",
    ["european", "american", "bermudan"],
)
DATES = Parameter(
    "dates",
    "Exercise dates",
    "With bermudan: the times, up to the maturity, at which exercise is allowed.",
    rank=1,
    low=0,
    unit="years",
    required=True,
)
DATE = replace(DATES, rank=0, help="")
CASH_DIVIDEND = (
    Parameter("time", "Time", "When the price drops.", low=0, above=True, unit="years", required=True),
    Parameter("amount", "Amount", "The cash paid, by which the price drops.", low=0, slider=(0, 10), required=True),
)
BARRIER_LEVEL = Parameter("level", "Barrier level", "Watched continuously.", 130.0, slider=(50, 200), required=True)
BARRIER_LEVELS = replace(BARRIER_LEVEL, default=[80.0, 130.0], rank=1)
REBATE = Parameter(
    "rebate",
    "Rebate",
    "Knock-out: paid at the hit. Knock-in: paid at maturity if there was no hit.",
    0.0,
    slider=(0, 10),
)

AT = Parameter(
    "at",
    "Start point",
    "Where Y₀ is read: the assets, then the volatility factors. With model.dimension, one number may serve for all.",
    rank=1,
    required=True,
    longest=10_000,
)

METHOD_TYPE = choice(
    "type",
    "Method",
    "auto picks a method and meets a tolerance; grid and sparse are set by hand; gridless and lsmc simulate.",
    ["auto", "grid", "sparse", "gridless", "lsmc"],
)
TOLERANCE = Parameter(
    "tolerance",
    "Tolerance",
    "The absolute error wanted in Y₀; 1e-5 of the problem's scale unless set, looser from 3-D on, 0.3% if gridless.",
    low=0,
    above=True,
    slider=(1e-7, 1e-1),
    log=True,
)
COORDINATES = choice(
    "coordinates",
    "Coordinates",
    "basket: the first axis is the basket and the next are differences, so the kink lies across one axis.",
    ["model", "basket"],
)
FOLLOW = Parameter(
    "follow",
    "Follow the problem",
    "These settings are fitted to the problem whenever it changes. Setting one takes it off the list.",
    kind="choice",
    rank=1,
    choices=("axes", "steps", "linear_part"),
)
MONTE_CARLO = lsmc.PARAMETERS
METHODS: dict[str, tuple[Parameter, ...]] = {
    "auto": (TOLERANCE,),
    "grid": (*stepping.PARAMETERS, BOUNDARY, COORDINATES, FOLLOW),
    "sparse": (LEVEL, MIN_LEVELS, *stepping.PARAMETERS, BOUNDARY, COORDINATES),
    "gridless": (TOLERANCE, lsmc.SEED),
    "lsmc": MONTE_CARLO,
}
ON_A_GRID = ("grid", "sparse")

AXIS_TYPE = replace(
    choice(
        "type",
        "Axis",
        "How the nodes are spread; joined puts several pieces end to end.",
        ["tavella-randall", "uniform", "joined"],
    ),
    required=True,
)
PART_TYPE = replace(AXIS_TYPE, label="Piece", help="How this piece's nodes are spread.", choices=AXIS_TYPE.choices[:2])
SIMPLE_AXES: dict[str, type[TavellaRandall | Uniform]] = {"tavella-randall": TavellaRandall, "uniform": Uniform}
