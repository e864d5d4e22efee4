"""What a user should be told about a scenario that is valid but may not do what they think."""

from collections.abc import Iterator

from engine.advice import Advised
from engine.errors import suggestion
from engine.formulas.doubts import doubts_about
from engine.integrators import INTEGRATORS
from engine.scenario import keys
from engine.scenario.misfit import table_notes
from engine.scenario.misreadings import idle_tests, shared_jump
from engine.scenario.presets import PRESETS
from engine.scenario.setup import Setup
from engine.scenario.typed.edits import unused


def scenario_warnings(setup: Setup) -> list[str]:
    warnings = table_notes(setup)
    warnings += _about_formulas(setup)
    if setup.model.forward and setup.market and setup.market.dividend.any():
        warnings.append("market.dividend has no effect: the model's state is a forward, which already allows for it.")
    if setup.method["type"] in keys.ON_A_GRID and (setup.model.assets == 1 or setup.chart):
        low, high = setup.axes[0][[0, -1]] * (1 if setup.chart else setup.underlying.weights[0])
        warnings += [
            Advised(f"The strike {strike:g} is outside the grid, which runs from {low:g} to {high:g}.", "widen")
            for strike in setup.strikes
            if strike > 0 and not min(low, high) <= strike <= max(low, high)
        ]
    return warnings


def _about_formulas(setup: Setup) -> Iterator[str]:
    if (names := setup.model.names) is None:
        return
    texts = {field: formula.text for field, formula in setup.model.typed.items()}
    texts |= {f"definitions.{name}": text for name, text in names.scope.definitions}
    for field, text in texts.items():
        yield from doubts_about(text, names.scope, f"model.{field}")
    yield from idle_tests(setup)
    yield from shared_jump(setup)
    idle = unused(setup.model.values)
    for name, entry in (setup.model.values.get("parameters") or {}).items():
        # What a preset left behind when its formula was replaced is no slip.
        left = (preset.scenario["model"].get("parameters", {}).get(name) for preset in PRESETS.values())
        if name in idle and entry not in left:
            used = [other for other in names.numbers if other not in idle]
            advice = "; " + suggestion(name.lower(), used).replace("allowed", "in use") if used else ""
            yield f"model.parameters.{name} has no effect, as no formula uses it{advice}."


def no_effect(setup: Setup, section: str, key: str) -> str:
    """Why this key leaves the price alone, or nothing."""
    model, market = setup.model, setup.market
    if market is None:
        return ""
    if (section, key) == ("model", "mu"):
        return "No effect on the price: the hedge cancels the drift. It does change the chain."
    if section == "model" and market.trades_factors and key in model.factor_drift_parameters:
        return "No effect on the price while the factor is traded: the hedge cancels its drift."
    if (section, key) == ("market", "traded") and (model.forward or len(setup.labels) == model.assets):
        return "No effect: " + (
            "a forward's hedge needs no cash." if model.forward else "every coordinate is an asset."
        )
    if (section, key) == ("market", "dividend") and model.forward:
        return "No effect: the forward already allows for dividends."
    return ""


def method_applies(setup: Setup, key: str) -> bool:
    method = setup.method
    if key in ("phi", "krylov_size", "phi_tolerance"):
        wanted = {"phi": method["phi"], "krylov_size": "arnoldi", "phi_tolerance": "auto"}[key]
        return INTEGRATORS[method["integrator"]].family == "exponential" and method["phi"] == wanted
    if key == "linear_part":
        return INTEGRATORS[method["integrator"]].family != "explicit"
    if key == "coordinates":
        return setup.scenario["contract"].get("on") == "basket"
    return True
