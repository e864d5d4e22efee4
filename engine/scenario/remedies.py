"""For a warning or a refused edit, the valid scenarios that put it right."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from engine.advice import Advised
from engine.errors import ScenarioError
from engine.files.row_sums import ByColumns
from engine.files.transitions import transposed
from engine.scenario import keys
from engine.scenario.declared import Path
from engine.scenario.editing import drafted, edit
from engine.scenario.misfit import Misfit
from engine.scenario.refitting import make_room, refined, widened
from engine.scenario.schema import Document
from engine.scenario.setup import build
from engine.scenario.typed.table import TABLE

AUTOMATIC = "Go automatic"
_METHOD_TYPE = ("method", "type")


@dataclass(frozen=True)
class Remedy:
    label: str
    draft: Callable[[], Document]

    def scenario(self) -> Document:
        """Worked out only when wanted, since warnings are shown on every move of a slider."""
        return build({}, self.draft()).scenario


def for_warning(scenario: Document, warning: str) -> list[Remedy]:
    """Any warning of a method that was set by hand can be left to the automatic one."""
    if isinstance(warning, Misfit):  # it may be stale
        model = scenario["model"]
        applies = model["type"] == "chain" and model["probabilities"] is not None
        return [
            Remedy("Move by the table itself", partial(drafted, scenario, ("model", "timing"), "periods"))
        ] * applies
    method = scenario["method"]
    by_hand = "integrator" in method
    remedies = list(_cures(scenario, warning)) if isinstance(warning, Advised) and by_hand else []
    if by_hand or method["type"] == "lsmc":
        remedies.append(Remedy(AUTOMATIC, partial(_automatic, scenario)))
    return remedies


def for_failure(scenario: Document) -> list[Remedy]:
    """For a method that has refused the problem."""
    return [] if scenario["method"]["type"] == "auto" else [Remedy(AUTOMATIC, partial(_automatic, scenario))]


def for_refusal(scenario: Document, path: Path, value: Any, error: ScenarioError) -> list[Remedy]:
    """Each keeps the value that was refused at `path`, or the nearest allowed, and changes what stood in its way."""
    if isinstance(error, ByColumns):
        return list(_valid([Remedy("Transpose the table", partial(_transposed, scenario, path, value))]))
    try:
        draft = drafted(scenario, path, value)
    except (ScenarioError, LookupError, TypeError):
        return []
    return list(_valid(_ways_round(draft, path, error.field)))


def _cures(scenario: Document, warning: Advised) -> Iterator[Remedy]:
    method = scenario["method"]
    steps = warning.steps or 4 * method["steps"]
    refine = "Raise the level" if "level" in method else "Add nodes"
    changes: dict[str, tuple[str, Callable[[], Document]]] = {
        "linear-boundary": ("Use the linear boundary", partial(_with_method, scenario, boundary="linear")),
        "widen": ("Widen the axes", partial(widened, scenario)),
        "nodes": (refine, partial(refined, scenario, warning.refinement)),
        "steps": (f"Take {steps:,} steps", partial(_with_method, scenario, steps=steps)),
        "exponential": ("Use HochOst4", partial(_with_method, scenario, integrator="hochost4")),
        "jacobian": ("Use the Jacobian", partial(_with_method, scenario, linear_part="jacobian")),
        "phi": ("Set phi to auto", partial(_with_method, scenario, phi="auto")),
    }
    return (Remedy(*changes[cure]) for cure in warning.cures if "axes" in method or cure not in ("nodes", "widen"))


def _ways_round(draft: Document, path: Path, field: str) -> Iterator[Remedy]:
    on_a_grid = draft["method"]["type"] in keys.ON_A_GRID
    if field == "market.borrow_rate":
        yield Remedy("Move both rates", partial(_with_one_rate, draft, str(path[-1])))
    elif field.startswith("model.correlation"):
        yield Remedy("Take a nearby valid matrix", partial(_with_valid_correlation, draft))
    elif field == "method.level" and "axes" in draft["method"]:
        yield Remedy("Take the lowest level", partial(_with_lowest_level, draft))
    elif field == "method.coordinates":
        yield Remedy("Lay the grid along the basket", partial(_with_method, draft, coordinates="basket", axes=None))
    elif on_a_grid and path[:2] == ("method", "axes"):
        yield Remedy("Make room for it", partial(make_room, draft, path))
    elif on_a_grid:
        yield Remedy("Widen the axes", partial(widened, draft))
    if on_a_grid:
        yield Remedy(AUTOMATIC, partial(_automatic, draft))


def _valid(remedies: Iterable[Remedy]) -> Iterator[Remedy]:
    for remedy in remedies:
        with suppress(ScenarioError, TypeError, ValueError):  # the refused value may be any text
            remedy.scenario()
            yield remedy


def _transposed(scenario: Document, path: Path, value: Any) -> Document:
    if path == TABLE:
        return drafted(scenario, path, value | {"text": transposed(value.get("text"), value["key"])})
    return drafted(scenario, path, transposed(value, str(path[-1])))


def _with_method(scenario: Document, **changes: Any) -> Document:
    return {**scenario, "method": {**scenario["method"], **changes}}


def _automatic(scenario: Document) -> Document:
    return edit(scenario, _METHOD_TYPE, "auto")


def _with_one_rate(draft: Document, edited: str) -> Document:
    market = draft["market"]
    return {**draft, "market": {**market, "rate": market[edited], "borrow_rate": market[edited]}}


def _with_lowest_level(draft: Document) -> Document:
    floors = np.broadcast_to(draft["method"]["min_levels"] or 1, len(draft["at"]))
    return _with_method(draft, level=int(floors.sum()))


def _with_valid_correlation(draft: Document) -> Document:
    """Negative eigenvalues are lifted, by enough to survive rounding, and the diagonal is scaled back to ones."""
    given = np.array(draft["model"]["correlation"], dtype=float)
    values, vectors = np.linalg.eigh((given + given.T) / 2)
    matrix = (vectors * np.maximum(values, 1e-3 * len(values))) @ vectors.T
    matrix /= np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    draft = deepcopy(draft)
    draft["model"]["correlation"] = np.round((matrix + matrix.T) / 2, 3).tolist()
    return draft
