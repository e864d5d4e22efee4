"""What differs in a chain's scenario: it has no start point and no barrier, and its method has no grid."""

from dataclasses import replace
from typing import Any

from engine.errors import ScenarioError
from engine.integrators import stepping
from engine.parameters import Parameter, choice
from engine.scenario import keys
from engine.scenario.section import Section
from engine.spelling import as_name

STARTING_CHAIN = {"type": "chain", "rates": ",Up,Down\nUp,-1,1\nDown,2,-2", "driver": "-0.05*y", "terminal": ["1", "0"]}
"""Where the page starts."""
CHAIN_METHOD = choice(
    "type",
    "Method",
    "auto chooses the steps to meet a tolerance; steps takes equal ones of an integrator.",
    ["auto", "steps"],
)
CHAIN_TOLERANCE = replace(
    keys.TOLERANCE,
    help="The absolute error wanted in Y₀; 1e-6 of the problem's scale unless set.",
    slider=(1e-10, 1e-2),
)
CHAIN_METHODS: dict[str, tuple[Parameter, ...]] = {
    "auto": (CHAIN_TOLERANCE,),
    "steps": (stepping.INTEGRATOR, stepping.STEPS, stepping.PHI, stepping.KRYLOV_SIZE, stepping.PHI_TOLERANCE),
}


def refuse_diffusion_keys(top: Section, contract: dict[str, Any]) -> None:
    if top.given.get("at") not in (None, []):
        raise ScenarioError("at", "does not apply to a chain: name the state in model.start")
    if top.child("contract").given.get("barrier") is not None:
        raise ScenarioError("contract.barrier", "does not apply to a chain: make the states beyond it absorbing")
    contract["barrier"] = None


def read_chain_method(section: Section) -> dict[str, Any]:
    """A chain is its own grid, so `grid` is another name for `steps`."""
    if section.inherited.get("type") not in CHAIN_METHODS:
        section.inherited = {}
    if section.given.get("type") is not None:
        given = as_name(section.given["type"], "method.type")
        if given != "grid" and given not in CHAIN_METHODS and given in keys.METHODS:
            raise ScenarioError("method.type", f"{given} does not apply to a chain, which takes auto or steps")
        section.given["type"] = "steps" if given == "grid" else given
    kind = section.read(CHAIN_METHOD)
    for other, parameters in CHAIN_METHODS.items():
        for key in (parameter.name for parameter in parameters if other != kind):
            if section.given.get(key) is not None:
                raise ScenarioError(section.field(key), f"needs method.type {other}, not {kind}")
    section.allow(["type", *(parameter.name for parameter in CHAIN_METHODS[kind])], f" for a chain's method {kind}")
    section.read(*CHAIN_METHODS[kind])
    return section.values
