"""A table kept in a file beside its scenario. Only the command line reads one; a page's visitor must not."""

import re
from pathlib import Path
from typing import Any

from engine.errors import ScenarioError, shown
from engine.files.text import MAX_BYTES, table_text
from engine.spelling import as_name

_FILE_NAME = re.compile(r"[^\n]+\.(csv|tsv|txt|md|dat)", re.IGNORECASE)


def names_a_file(value: object) -> bool:
    return isinstance(value, str) and _FILE_NAME.fullmatch(value.strip()) is not None


def with_tables(scenario: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The scenario, with each table that its model names as a file in `folder` replaced by that file's text."""

    def filled(model: dict[str, Any]) -> dict[str, Any]:
        named = [
            key for key in model if as_name(key, "model") in ("rates", "probabilities") and names_a_file(model[key])
        ]
        return model | {key: _text(model[key].strip(), folder, f"model.{as_name(key, 'model')}") for key in named}

    models = [key for key, value in scenario.items() if as_name(key, "scenario") == "model" and isinstance(value, dict)]
    return scenario | {key: filled(scenario[key]) for key in models}


def _text(name: str, folder: Path, field: str) -> str:
    try:
        path = (folder / name.replace("\\", "/")).resolve()
        if not path.is_relative_to(folder.resolve()):
            raise ScenarioError(field, f"the file {shown(name)} must lie in the scenario's folder, or below it")
        with path.open("rb") as file:
            return table_text(file.read(MAX_BYTES + 1), field)
    except OSError as error:
        raise ScenarioError(
            field, f"the file {shown(name)} cannot be read beside the scenario: {error.strerror}"
        ) from None
