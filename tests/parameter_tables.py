"""Writes docs/parameters.md from the parameters' declarations: `python -m tests.parameter_tables`."""

import json
from pathlib import Path

from engine.models import MODELS
from engine.models.custom.keys import JUMP_LAW, JUMP_RATE, JUMP_TO, LAWS
from engine.problem import MATURITY
from engine.scenario import keys
from engine.scenario.chain_method import CHAIN_METHODS
from engine.scenario.contract import BARRIER
from engine.scenario.schema import MARKET

PAGE = Path(__file__).parents[1] / "docs" / "parameters.md"


def _table(title, parameters, intro=""):
    rows = [
        f"## {title}",
        "",
        *([intro, ""] if intro else []),
        "| key | value | default | meaning |",
        "|---|---|---|---|",
    ]
    for parameter in parameters:
        shape = ("", "a list, each ", "a matrix, each ")[parameter.rank]
        value = ("one or " if parameter.or_single else "") + shape + parameter.allowed
        if parameter.kind == "formula":
            value = ("a formula", "a formula, or a list of them", "a formula, or a list or matrix of them")[
                parameter.rank
            ]
        default = (
            "required" if parameter.required else "" if parameter.optional else f"`{json.dumps(parameter.default)}`"
        )
        unit = f" ({parameter.unit})" if parameter.unit else ""
        rows.append(f"| `{parameter.name}` | {value}{unit} | {default} | {parameter.help} |")
    return "\n".join(rows)


def render():
    contract = (MATURITY, keys.PAYOFF, keys.STRIKE, keys.STRIKES, keys.AMOUNTS, keys.ON, keys.WEIGHTS, keys.EXERCISE)
    sections = [
        "# Parameters\n\n[Scenarios](scenarios.md) says how these keys fit together, "
        "and `bsde-lab presets` lists the named scenarios. "
        "This page is written from the declarations in the code, by `python -m tests.parameter_tables`.",
        *(
            _table(f"Model `{name}`", model.parameters, "\n\n".join(f"$${equation}$$" for equation in model.equations))
            for name, model in MODELS.items()
        ),
        _table(
            "Jumps of a `custom` model", (JUMP_RATE, JUMP_TO, JUMP_LAW), "These and a law's keys go in `model.jumps`."
        ),
        *(
            _table(f"Law `{name}`", parameters, "Numbers, or formulas in the parameters.")
            for name, parameters in LAWS.items()
        ),
        _table("Market", MARKET),
        _table("Contract", (*contract, keys.DATES)),
        _table("Cash dividend", keys.CASH_DIVIDEND, "`contract.dividends` is a list of these, or of pairs."),
        _table("Barrier", BARRIER, "For `double-out`, `level` is `[low, high]`."),
        *(_table(f"Method `{name}`", parameters) for name, parameters in keys.METHODS.items()),
        *(_table(f"Method `{name}` for a chain", parameters) for name, parameters in CHAIN_METHODS.items()),
        *(_table(f"Axis `{name}`", axis.parameters) for name, axis in keys.SIMPLE_AXES.items()),
    ]
    return "\n\n".join(sections) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
