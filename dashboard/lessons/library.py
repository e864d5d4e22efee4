"""The lessons on offer: those that come with the package, and those in a lecturer's folder."""

import os
import re
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.resources import files
from pathlib import Path

from dashboard.lessons.lesson import Lesson
from dashboard.lessons.reader import read_lesson
from engine.api.text import MAX_BYTES, ScenarioError

FOLDER_VARIABLE = "BSDE_LAB_LESSONS"
_SUFFIXES = (".md", ".markdown")


@dataclass
class Library:
    lessons: dict[str, Lesson] = field(default_factory=dict)
    """By the name that links use."""
    problems: list[str] = field(default_factory=list)


def read_library() -> Library:
    """In the order of the files' names. A lecturer's file replaces a built-in lesson of the same name."""
    library, own = Library(), os.environ.get(FOLDER_VARIABLE, "").strip()
    for folder in (Path(str(files("assets").joinpath("lessons"))), *([Path(own).expanduser()] if own else [])):
        try:
            paths = [path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES and path.name[0] not in ".~"]
        except OSError as error:
            library.problems.append(f"{FOLDER_VARIABLE}: the folder cannot be read ({error.strerror})")
            continue
        taken: dict[str, str] = {}
        for path in sorted(paths, key=_place):
            try:
                if (first := taken.setdefault(name := _name(path), path.name)) != path.name:
                    raise ScenarioError(path.name, f"has the same name in links as {first}; rename one")
                with path.open("rb") as file:
                    library.lessons[name] = _read(file.read(MAX_BYTES + 1), path.name)
            except ScenarioError as error:
                library.problems.append(str(error))
            except OSError as error:
                library.problems.append(f"{path.name}: cannot be read ({error.strerror})")
    return library


_read = lru_cache(maxsize=64)(read_lesson)


def _place(path: Path) -> list[str]:
    """So that 10 comes after 9."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"([0-9]+)", path.name.lower())]


def _name(path: Path) -> str:
    """Without the number in front, so that renumbering breaks no link."""
    return re.sub(r"[\W_]+", "-", re.sub(r"^[0-9]+[\W_]+(?=\w)", "", path.stem).lower()).strip("-") or "lesson"
