"""The files that the page is made from."""

from functools import cache
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

from jinja2 import Template
from panel.io.reload import watch
from panel.io.resources import BUNDLE_DIR, get_env


@cache
def asset(name: str) -> str:
    return files("assets").joinpath(name).read_text(encoding="utf-8")


def _joined(folder: str, first: str) -> str:
    names = sorted(entry.name for entry in files("assets").joinpath(folder).iterdir() if entry.name != first)
    return "\n".join(asset(f"{folder}/{name}") for name in [first, *names])


@cache
def template(name: str) -> Template:
    """A page from assets/, which is given the style sheets, scripts and logo that every page holds inline."""
    shared = {
        "page_css": asset("page.css"),
        "component_css": _joined("styles", first="base.css"),
        "scripts": _joined("scripts", first="lab.js"),
        "logo": asset("logo.svg"),
        "icon": "data:image/svg+xml," + quote(asset("logo.svg")),
    }
    return get_env().from_string(asset(name), globals=shared)


def reload_assets() -> None:
    """For `panel serve --dev`: reads them afresh, and has Panel reload the page when one of them changes."""
    asset.cache_clear()
    template.cache_clear()
    for path in Path(str(files("assets"))).rglob("*"):
        if path.suffix in (".css", ".html", ".js", ".md"):
            watch(str(path))


@cache
def libraries() -> dict[str, str]:
    """Heavy scripts that the page fetches only when it needs them, as paths among those that Panel ships."""
    patterns = {"Plotly": "plotlyplot/plotly-*.min.js", "katex": "katex/*/dist/katex.min.js"}
    return {name: max(BUNDLE_DIR.glob(glob)).relative_to(BUNDLE_DIR).as_posix() for name, glob in patterns.items()}
