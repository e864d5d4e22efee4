"""The base of the page's own Panel components. Each is drawn by the script of its name in assets/scripts."""

from typing import Any

from dashboard.internals import LeanComponent


def drawn_by(script: str) -> str:
    # The scripts are in the page once, rather than sent and compiled again with each component.
    return f"export const render = (context) => lab.mount('{script}', context)"


class Component(LeanComponent):
    _esm = drawn_by("text")

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"margin": 0, "sizing_mode": "stretch_width", **params})

    def __repr__(self, depth: int = 0) -> str:
        # A template describes all of its roots each time that it is given one, and Panel would list every parameter.
        return f"{type(self).__name__}()"

    @property
    def script(self) -> str:
        return str(self._esm).split("'")[1]
